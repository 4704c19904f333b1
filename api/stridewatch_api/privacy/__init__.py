"""Erasing all that is kept about one runner."""
