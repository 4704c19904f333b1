from .gateway import Gateway as Gateway
from .gateway import run_until_signalled as run_until_signalled
from .storage import default_name as default_name
