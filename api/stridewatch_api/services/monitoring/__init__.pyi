from .host_watch import HostWatch as HostWatch
from .installation import InstallationMetrics as InstallationMetrics
from .replica import ReplicaMetrics as ReplicaMetrics
