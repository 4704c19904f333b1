"""Each runner's usual entropy in each setup, and the status that it gives a session."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
