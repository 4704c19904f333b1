"""Recordings on disk: recognising them, and what the readers of all formats share."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
