from .counted import CountedTimeline as CountedTimeline
from .stamped import SensorClock as SensorClock
from .stamped import StampedTimeline as StampedTimeline
from .timeline import Timeline as Timeline
