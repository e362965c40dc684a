"""Member files, as payroll systems write them."""
