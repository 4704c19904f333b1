from . import pieces as pieces
from .files import Uploads as Uploads
from .files import senders_name as senders_name
from .pool import WorkerPool as WorkerPool
