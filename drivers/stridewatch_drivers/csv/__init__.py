"""Accelerometer CSV. `reader.py` opens one: its layout, then its columns, its timing and its rows."""
