"""A season as CSV files, whole or de-identified, and all that is kept about one runner."""
