"""ActiGraph recordings: .gt3x in both forms, and the CSV that ActiLife exports."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
