"""What a study reads: its list of trials, and their signals."""
