from .cluster import ClusterDestination as ClusterDestination
from .destination import Destination as Destination
from .destination import Document as Document
from .destination import named_zone as named_zone
from .local import LocalDestination as LocalDestination
from .remote import RemoteDestination as RemoteDestination
