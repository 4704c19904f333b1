"""Taking away, or handing over, all that is kept about one runner."""
