"""Recordings on disk: recognising them, and reading and writing accelerometer CSV."""
