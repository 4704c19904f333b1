from .planes import TrunkFootSettings as TrunkFootSettings
from .statistics import holds_measures as holds_measures
from .study import run_trunk_foot as run_trunk_foot
from .study import run_trunk_foot_statistics as run_trunk_foot_statistics
