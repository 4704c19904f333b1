"""Delay embedding, and what is measured on the trajectory that it unfolds."""
