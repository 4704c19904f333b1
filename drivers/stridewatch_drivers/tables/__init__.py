"""Tables as people save them: their encodings, numbers and dates, and a reader for small ones."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
