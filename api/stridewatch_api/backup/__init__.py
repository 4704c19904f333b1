"""Backups: one file that holds the whole database, whichever kind it came from or goes to."""
