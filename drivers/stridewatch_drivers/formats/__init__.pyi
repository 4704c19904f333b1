from .limits import FASTEST_RATE_HZ as FASTEST_RATE_HZ
from .limits import SLOWEST_RATE_HZ as SLOWEST_RATE_HZ
from .opening import read_recording as read_recording
from .options import FileOptions as FileOptions
from .recording import Recording as Recording
from .stretch import read_stretch as read_stretch
