"""From rows that carry their own stamps to evenly spaced blocks, for every format."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
