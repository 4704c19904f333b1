from .running import Demo as Demo
from .running import choose_port as choose_port
from .season import simulate_season as simulate_season
