from .preparing import simulate_season as simulate_season
from .preparing import usable_port as usable_port
from .running import Demo as Demo
