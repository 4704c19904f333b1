from .staged_tests import SYMBOLIC_METHOD as SYMBOLIC_METHOD
from .staged_tests import GroupsSettings as GroupsSettings
from .staged_tests import StagedTest as StagedTest
from .staged_tests import read_staged_tests as read_staged_tests
from .staged_tests import rising_protocol as rising_protocol
from .staged_tests import stage_stored_series as stage_stored_series
from .study import run_groups as run_groups
