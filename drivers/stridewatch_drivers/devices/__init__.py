"""Live sources of samples: the base station, Bluetooth sensors, a replayed file and the simulator."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
