from .stances import Settings as Settings
from .study import run as run
