"""What the gateway and the API both need in order to run: the MQTT client, back-off, logs and signals."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
