from . import documents as documents
from .formats import CONTENT_SECURITY_POLICY as CONTENT_SECURITY_POLICY
from .records import Span as Span
from .records import runs_of as runs_of
from .session_tables import series_csv as series_csv
from .session_tables import sessions_csv as sessions_csv
from .team_status import RunnerStatus as RunnerStatus
from .team_status import TeamStatus as TeamStatus
