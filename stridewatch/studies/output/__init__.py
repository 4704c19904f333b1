"""What a study writes: tidy CSV and one HTML report."""
