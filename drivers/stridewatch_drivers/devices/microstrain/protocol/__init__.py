"""What bases and nodes say and store, free of I/O: frames, then the packets and commands inside them."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
