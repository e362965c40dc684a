"""Results as files: tidy tables and the workbook."""
