"""`stridewatch demo`: a simulated team, its season so far, and three treadmills in use."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
