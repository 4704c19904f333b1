"""The one table of drivers."""

import subprocess
import sys

from stridewatch_drivers.devices import Device, DeviceError, discover_devices, open_device, registry
from stridewatch_drivers.devices.device import FoundDevice
from stridewatch_drivers.devices.registry import Driver, Scanner


class Pedometer(Device):
    async def _stream(self):
        return
        yield


async def find_one(seconds, ports):
    return [FoundDevice(f"a pedometer, within {seconds:g} s", f"pedometer:{ports[0]}")]


async def find_none(seconds, ports):
    return []


async def fail(seconds, ports):
    raise DeviceError("there is no radio")


async def test_one_entry_makes_a_device_both_found_and_opened(monkeypatch):
    monkeypatch.setitem(sys.modules, f"{registry.__package__}.pedometer", sys.modules[__name__])
    drivers = {
        scheme: Driver("pedometer:Pedometer", Scanner(f"pedometer:{function}", scheme, lambda: "shake it"))
        for scheme, function in [("broken", "fail"), ("pedometer", "find_one"), ("absent", "find_none")]
    }
    monkeypatch.setattr(registry, "DRIVERS", drivers | {"unlisted": Driver("pedometer:Pedometer")})

    broken, pedometers, absent = await discover_devices(3, ["COM9"])
    assert (broken.why_none, absent.why_none) == ("unavailable: there is no radio", "none found; shake it")
    assert pedometers.found == [FoundDevice("a pedometer, within 3 s", "pedometer:COM9")]
    assert isinstance(open_device(pedometers.found[0].uri), Pedometer)


def test_opening_one_kind_of_device_loads_no_other_driver():
    script = (
        "import sys\n"
        "from stridewatch_drivers.devices import open_device\n"
        "open_device('microstrain:absent')\n"
        "print(*sorted({'bleak', 'numba', 'serial'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["serial"]
