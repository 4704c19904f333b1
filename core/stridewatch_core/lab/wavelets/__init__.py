"""Power by time and frequency, and the patterns common to many trials."""
