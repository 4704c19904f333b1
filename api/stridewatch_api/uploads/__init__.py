"""Recordings sent over HTTP: the queue of their imports, and the processes that work through it."""
