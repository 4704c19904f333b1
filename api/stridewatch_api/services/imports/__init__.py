"""From recordings to stored sessions: one file, a folder on all cores, or an archive on a cluster."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
