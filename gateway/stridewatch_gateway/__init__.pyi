from .gateway import Gateway as Gateway
from .home import default_name as default_name
from .process import run_until_signalled as run_until_signalled
