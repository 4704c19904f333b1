"""The people whose runs are kept."""
