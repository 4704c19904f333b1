"""Gait-lab studies. Each writes tidy CSV files and one HTML report."""
