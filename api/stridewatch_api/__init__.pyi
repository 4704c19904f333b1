from .clock import now as now
from .server import listen as listen
from .server import running_api as running_api
from .server import url_of as url_of
