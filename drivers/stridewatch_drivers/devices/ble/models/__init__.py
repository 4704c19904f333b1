"""One file for each family of motion sensors. A file here that defines `MODELS` is found by itself."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
