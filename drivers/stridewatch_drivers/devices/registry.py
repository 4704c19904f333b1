"""The table of drivers, by which a URI is opened and devices are found. Each is imported when needed."""

import asyncio
import pkgutil
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from stridewatch_core import Argument, InputError
from stridewatch_drivers.devices.device import Device, DeviceError, DeviceUri, FoundDevice, LinkLostError

_PORTS_ARG = Argument("ports", option="port")

# Takes the seconds to listen for, and the serial ports to try if the user has named any.
Scan = Callable[[float, Sequence[str] | None], Awaitable[Sequence[FoundDevice]]]


@dataclass(frozen=True, slots=True)
class Scanner:
    """How to look for one kind of device.

    Attributes:
        function: A `Scan`, as `module:name` within this folder.
        title: The heading under which its devices are listed.
        advice: Says what to try when it finds none, in words for whoever asked.
    """

    function: str
    title: str
    advice: Callable[[], str]


@dataclass(frozen=True, slots=True)
class Driver:
    """The declaration of one kind of device.

    Attributes:
        device: The `Device` subclass that streams from it, as `module:name` within this folder.
        scanner: None for a kind that there is no looking for.
    """

    device: str
    scanner: Scanner | None = None


# By URI scheme.
DRIVERS = {
    "microstrain": Driver(
        "microstrain.device:MicroStrainDevice",
        Scanner(
            "microstrain.discovery:scan",
            title="MicroStrain base stations",
            advice=lambda: f"plug the base into a USB port, or name its serial port with {_PORTS_ARG}",
        ),
    ),
    "ble": Driver(
        "ble.device:BleDevice",
        Scanner(
            "ble.discovery:scan",
            title="Bluetooth",
            advice=lambda: (
                "switch the sensor on (a chest strap wakes when worn) "
                "and disconnect it from any phone or watch"
            ),
        ),
    ),
    "replay": Driver("replay:ReplayDevice"),
    "sim": Driver("simulated:SimulatedDevice"),
}


def open_device(uri: str) -> Device:
    """Open a live source of samples: a sensor, a replayed recording or the simulator.

    The hardware is first touched when a block is asked for, and is stopped when the ``async with`` block
    ends. A link that is lost is retried for ever.

    Parameters
    ----------
    uri : str
        The device, as ``scheme:target?option=value&...``. ``stridewatch scan`` prints one for each device
        that it finds. The schemes are:

        - ``microstrain:PORT?nodes=12,34&rate=512``, a base station and its nodes;
        - ``ble:NAME_OR_ADDRESS?rate=100``, a Bluetooth sensor, heart-rate strap or treadmill;
        - ``replay:FILE?speed=10``, a recording played as if it were being made now;
        - ``sim:?rate=100&seconds=600``, simulated runners.

        ``rate`` is in Hz, and ``speed`` is a multiple of real time.

    Returns
    -------
    Device
        An asynchronous context manager, and an asynchronous iterator of `SampleBlock` in g.

    Raises
    ------
    InputError
        At once, for a mistake in the URI. Also while the first block is awaited, if the device cannot work
        as asked.

    Examples
    --------
    >>> import asyncio
    >>> import stridewatch
    >>> async def count_samples(uri):
    ...     async with stridewatch.open_device(uri) as device:
    ...         return sum([len(block.xyz) async for block in device])
    >>> asyncio.run(count_samples("sim:?rate=100&seconds=3&speed=100"))
    300
    """
    parsed = DeviceUri.parse(uri)
    if parsed.scheme not in DRIVERS:
        schemes = ", ".join(f"{scheme}:" for scheme in DRIVERS)
        raise InputError(f"{uri!r} is not a device URI; start it with one of {schemes}")
    device: type[Device] = pkgutil.resolve_name(f"{__package__}.{DRIVERS[parsed.scheme].device}")
    return device(parsed)


@dataclass(frozen=True, slots=True)
class Findings:
    """What one scanner found. If that is nothing, `why_none` names the cause and the remedy."""

    title: str
    found: Sequence[FoundDevice]
    why_none: str | None


async def discover_devices(seconds: float, ports: Sequence[str] | None = None) -> Sequence[Findings]:
    """Looks for every kind of device at once. One kind being unavailable does not hide the others."""
    scanners = [driver.scanner for driver in DRIVERS.values() if driver.scanner]
    # All are imported before any starts, so that no import holds up another's replies.
    scans: list[Scan] = [pkgutil.resolve_name(f"{__package__}.{each.function}") for each in scanners]
    return await asyncio.gather(
        *(_search(scanner, scan(seconds, ports)) for scanner, scan in zip(scanners, scans, strict=True))
    )


async def _search(scanner: Scanner, scan: Awaitable[Sequence[FoundDevice]]) -> Findings:
    try:
        found = await scan
    except (DeviceError, LinkLostError) as error:
        return Findings(scanner.title, [], f"unavailable: {error}")
    return Findings(scanner.title, found, None if found else f"none found; {scanner.advice()}")
