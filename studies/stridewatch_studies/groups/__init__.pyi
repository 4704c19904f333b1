from .recorded import Settings as Settings
from .recorded import rising_protocol as rising_protocol
from .stored import StoredTests as StoredTests
from .study import run as run
