from .study import run_synchrony as run_synchrony
from .walks import SynchronySettings as SynchronySettings
