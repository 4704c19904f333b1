from .study import run as run
from .walks import Settings as Settings
