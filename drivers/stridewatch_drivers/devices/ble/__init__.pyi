from . import scan as scan
from .catalogue import known_models as known_models
