"""The REST API and the dashboard's pages: thin routes, and the sign-in, limits and errors that they share."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
