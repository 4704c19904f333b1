"""Support for a long-running process: its connection to a broker, its log, its host and how it stops."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
