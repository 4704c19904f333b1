"""The declarations of the formats. A new module here is read by `analyze`, folders and uploads.

Listing the formats imports every one, so each imports NumPy and any kernels only when it opens a file.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
