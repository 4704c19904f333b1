"""Made-up studies with known effects, for trying the lab. They are no model of any disease or sport."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
