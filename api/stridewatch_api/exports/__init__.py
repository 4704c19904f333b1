"""A season as CSV files, whole or de-identified."""
