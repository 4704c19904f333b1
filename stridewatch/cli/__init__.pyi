from .app import main as main
from .status_table import print_status as print_status
from .terminal import FIRST_USE as FIRST_USE
from .terminal import PATIENCE_S as PATIENCE_S
from .terminal import err as err
from .terminal import figure as figure
from .terminal import out as out
from .terminal import progress_bars as progress_bars
