"""A runner's own baseline, and the rule that says when a run has left it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
