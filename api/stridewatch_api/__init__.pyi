from .clock import now as now
from .container import Services as Services
from .server import listen as listen
from .server import running_api as running_api
from .server import url_of as url_of
