"""What an operator watches, to learn whether anything is being lost or falling behind."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
