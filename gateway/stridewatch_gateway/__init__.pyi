from .gateway import Gateway as Gateway
from .storage import default_name as default_name
