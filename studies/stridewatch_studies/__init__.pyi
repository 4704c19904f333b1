from .context import StudyContext as StudyContext
from .context import TrialPool as TrialPool
from .drawing import report_style as report_style
from .examples import EXAMPLE_STUDIES as EXAMPLE_STUDIES
from .examples import write_listing as write_listing
from .reading import TrialReader as TrialReader
from .report import StudyReport as StudyReport
from .trials import Trial as Trial
