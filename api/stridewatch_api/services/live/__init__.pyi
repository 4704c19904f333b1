from .ending import end_session as end_session
from .hub import LiveFrame as LiveFrame
from .hub import LiveHub as LiveHub
from .hub import Watcher as Watcher
from .sight import Sight as Sight
from .sight import sight_of as sight_of
from .views import LiveRun as LiveRun
from .views import live_runs as live_runs
