"""A treadmill test stage by stage, and drift within a steady run."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
