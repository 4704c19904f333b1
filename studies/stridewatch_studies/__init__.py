"""The five studies behind `stridewatch lab`, a folder each, and what they share.

They need the lab extra, and are no public Python API.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
