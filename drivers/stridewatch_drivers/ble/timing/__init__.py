"""Turns packets into blocks: gives samples their times, measures the rate and counts what was lost."""
