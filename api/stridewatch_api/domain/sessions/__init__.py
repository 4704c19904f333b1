"""Stored sessions: their rows, whose they are, and when two are the same."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
