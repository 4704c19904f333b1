"""What a team keeps, and the rules that hold it together. Nothing here knows of HTTP or MQTT."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
