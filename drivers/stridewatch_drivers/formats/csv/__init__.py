"""Accelerometer CSV. `reader.py` opens one: its layout and columns, then its timing and its rows."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
