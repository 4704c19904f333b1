from .catalogue import EXAMPLES as EXAMPLES
from .files import write_listing as write_listing
