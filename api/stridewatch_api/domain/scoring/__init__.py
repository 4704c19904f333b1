"""Each runner's baseline of each measure, and the status that those give a session."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
