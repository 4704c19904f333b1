from .archives import runner_export as runner_export
from .archives import team_export as team_export
from .tables import series_csv as series_csv
from .tables import sessions_csv as sessions_csv
from .tables import table_file as table_file
