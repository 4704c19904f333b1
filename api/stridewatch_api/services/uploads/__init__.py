"""Recordings sent over HTTP: the queue of their imports, and the processes that work through it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
