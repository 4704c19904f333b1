"""A simulated runner who wears a simulated sensor on the trunk."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
