"""Backups: one file that holds the whole database, whichever kind it came from or goes to."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
