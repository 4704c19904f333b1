from .measured_table import holds_measures as holds_measures
from .planes import Settings as Settings
from .study import run as run
from .study import run_on_measures as run_on_measures
