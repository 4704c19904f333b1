"""Arithmetic and the records it produces. None of it touches a file, a clock or a network.

Only `jit` uses the disk, to keep compiled code.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
