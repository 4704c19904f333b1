"""The API's side of MQTT: what it takes in, and the broker that it can bring along."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
