"""The gait lab's methods, as functions on arrays. `stridewatch.lab` gives the public ones."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
