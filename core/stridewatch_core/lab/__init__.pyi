from .checks import is_flat as is_flat
from .checks import positive_number as positive_number
from .checks import require_variation as require_variation
