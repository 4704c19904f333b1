"""A season as CSV files, whole or de-identified, and all that is kept about one runner."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
