from .episodes import reconcile_flags as reconcile_flags
from .episodes import set_state as set_state
