"""Use cases and background work, built on the domain and called from HTTP, MQTT and the command."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
