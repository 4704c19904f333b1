from .battery import MeasuresSettings as MeasuresSettings
from .study import run_measures as run_measures
