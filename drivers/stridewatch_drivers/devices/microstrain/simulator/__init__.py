"""A base station and nodes that speak the real protocol, in every dialect."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
