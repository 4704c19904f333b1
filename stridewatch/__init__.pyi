from stridewatch_core import DamagedFileError as DamagedFileError
from stridewatch_core import FileOptionError as FileOptionError
from stridewatch_core import InputError as InputError
from stridewatch_core import OutageError as OutageError
from stridewatch_core import SampleBlock as SampleBlock
from stridewatch_core import SensorInfo as SensorInfo
from stridewatch_core import StridewatchError as StridewatchError
from stridewatch_core import rolling_rms as rolling_rms
from stridewatch_core.baseline import Assessment as Assessment
from stridewatch_core.baseline import Band as Band
from stridewatch_core.baseline import assess as assess
from stridewatch_core.entropy import control_entropy as control_entropy
from stridewatch_core.entropy import sample_entropy as sample_entropy
from stridewatch_core.records import Axes as Axes
from stridewatch_core.records import AxisMeasures as AxisMeasures
from stridewatch_core.records import Bout as Bout
from stridewatch_core.records import DeviceStatus as DeviceStatus
from stridewatch_core.records import Method as Method
from stridewatch_core.records import Quality as Quality
from stridewatch_core.records import SessionSummary as SessionSummary
from stridewatch_core.records import Setup as Setup
from stridewatch_core.records import Telemetry as Telemetry
from stridewatch_drivers import analyze as analyze
from stridewatch_drivers.devices import Device as Device
from stridewatch_drivers.devices import DeviceError as DeviceError
from stridewatch_drivers.devices import DeviceUri as DeviceUri
from stridewatch_drivers.devices import open_device as open_device
from stridewatch_drivers.formats import Recording as Recording
from stridewatch_drivers.formats import read_recording as read_recording

from . import lab as lab

__version__: str
