from .context import Context as Context
from .workers import Workers as Workers
