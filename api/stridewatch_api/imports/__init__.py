"""Recordings on their way to being sessions."""
