"""Stored runs, and the one way by which they enter the database."""
