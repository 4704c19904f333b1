from .caller import SERVER as SERVER
from .caller import Caller as Caller
from .tokens import STILL_WORKS as STILL_WORKS
from .tokens import ensure_admin_token as ensure_admin_token
from .tokens import issue_token as issue_token
from .tokens import new_secret as new_secret
from .tokens import sha256_of as sha256_of
