"""Runs: one runner's outing, which groups the sessions of every sensor that they wore on it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
