from .device import EVERY_SENSOR as EVERY_SENSOR
from .device import Device as Device
from .device import DeviceError as DeviceError
from .device import DeviceUri as DeviceUri
from .registry import discover_devices as discover_devices
from .registry import open_device as open_device
