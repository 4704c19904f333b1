"""Recordings on disk: recognising them, and what the readers of all formats share."""
