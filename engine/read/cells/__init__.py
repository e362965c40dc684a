"""What one cell says: its date, its number, its label or its words."""
