from .ending import end_session as end_session
from .hub import LiveFrame as LiveFrame
from .hub import LiveHub as LiveHub
from .hub import LiveSubscriber as LiveSubscriber
from .sight import LiveAccessFilter as LiveAccessFilter
from .sight import live_access_filter as live_access_filter
from .views import LiveRun as LiveRun
from .views import live_runs as live_runs
