"""Frames on their way from the broker to browsers."""
