from .device import EVERY_SENSOR as EVERY_SENSOR
from .device import Device as Device
from .device import DeviceError as DeviceError
from .discovery import discover as discover
from .schemes import open_device as open_device
from .uri import DeviceUri as DeviceUri
