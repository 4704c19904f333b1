from .app import create_app as create_app
from .headers import checked_origin as checked_origin
from .headers import with_cors as with_cors
