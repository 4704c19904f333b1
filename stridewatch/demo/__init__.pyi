from .running import Demo as Demo
from .running import usable_port as usable_port
from .season import simulate_season as simulate_season
