"""When a trajectory comes back to where it has been, or to where another has."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
