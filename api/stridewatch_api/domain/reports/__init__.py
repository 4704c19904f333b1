"""A team's status today, and the reports on a team's or a runner's season."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
