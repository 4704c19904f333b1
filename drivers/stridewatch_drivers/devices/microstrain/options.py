"""What a `microstrain:` URI asks for."""

import math
from dataclasses import dataclass
from typing import Literal, Self, TypeVar

from stridewatch_core import InputError
from stridewatch_drivers.devices.device import DeviceUri
from stridewatch_drivers.devices.microstrain.protocol import SYNC_RATES_HZ, NodeCalibration

Mode = Literal["sync", "ldc", "legacy"]
Choice = TypeVar("Choice", bound=str)

DEFAULT_RATE_HZ = 512
LEGACY_RATE_HZ = 617
# `axes` is for the gateway's analysis.
_NAMES = ("nodes", "rate", "mode", "format", "baud", "listen", "slope", "offset", "shift", "axes")
_MODES: tuple[Mode, ...] = ("sync", "ldc", "legacy")
# The highest address calls every node, and such a call never ends.
_MAX_ADDRESS = 0xFFFF_FFFE


@dataclass(frozen=True, slots=True)
class MicroStrainOptions:
    """A URI's options. With no `nodes`, those heard are used. `calibration` replaces the nodes' own."""

    port: str
    nodes: tuple[int, ...]
    mode: Mode
    rate_hz: float
    sample_format: str
    baud: int | None
    listen: bool
    calibration: NodeCalibration | None
    legacy_shifted: bool

    @classmethod
    def from_uri(cls, uri: DeviceUri) -> Self:
        uri.allow_only(*_NAMES)
        if not uri.target:
            raise InputError(f"{uri.text}: the port is missing; `stridewatch scan` prints the URI to use")
        mode = _choice(uri, "mode", _MODES)
        nodes = _nodes(uri)
        if mode == "legacy" and len(nodes) != 1:
            raise InputError(
                f"{uri.text}: legacy streaming serves exactly one node; name it with nodes=ADDRESS"
            )
        return cls(
            port=uri.target,
            nodes=nodes,
            mode=mode,
            rate_hz=_rate_hz(uri, mode),
            sample_format=_choice(uri, "format", ("int16", "int24", "float")),
            baud=uri.whole_number("baud", 0, low=9600, high=12_000_000) or None,
            listen=uri.flag("listen"),
            calibration=_calibration(uri),
            legacy_shifted=uri.flag("shift") or "shift" not in uri.options,
        )


def _choice(uri: DeviceUri, name: str, choices: tuple[Choice, ...]) -> Choice:
    """Reads an option that has a few possible values, of which the first is the default."""
    wanted = uri.options.get(name, choices[0])
    for choice in choices:
        if choice == wanted.lower():
            return choice
    raise InputError(f"{uri.text}: {name} must be one of {', '.join(choices)}, not {wanted!r}")


def _nodes(uri: DeviceUri) -> tuple[int, ...]:
    if "nodes" not in uri.options:
        return ()
    parts = [part.strip() for part in uri.options["nodes"].split(",")]
    if not all(part.isdecimal() and len(part) <= 10 and 0 < int(part) <= _MAX_ADDRESS for part in parts):
        raise InputError(f"{uri.text}: nodes must list the addresses on the nodes' labels, as in nodes=12,34")
    return tuple(dict.fromkeys(map(int, parts)))


def _rate_hz(uri: DeviceUri, mode: Mode) -> float:
    if mode == "legacy":
        return uri.number("rate", float(LEGACY_RATE_HZ), low=500, high=800)
    rate_hz = uri.number("rate", float(DEFAULT_RATE_HZ))
    if rate_hz not in SYNC_RATES_HZ and not uri.flag("listen"):
        rates = ", ".join(map(str, SYNC_RATES_HZ))
        hint = "; 617 and 625 need mode=legacy and a first-generation G-Link" * (600 < rate_hz < 650)
        raise InputError(f"{uri.text}: no node samples at {rate_hz:g} Hz; use one of {rates}{hint}")
    return rate_hz


def _calibration(uri: DeviceUri) -> NodeCalibration | None:
    if "slope" not in uri.options and "offset" not in uri.options:
        return None
    if uri.options.get("format", "").lower() == "float":
        raise InputError(f"{uri.text}: slope and offset apply to counts; leave out format=float")
    slope_g = _by_axis(uri, "slope")
    if not all(slope_g):
        raise InputError(f"{uri.text}: a calibration needs a slope other than 0, in g a count")
    return NodeCalibration(slope_g, _by_axis(uri, "offset"))


def _by_axis(uri: DeviceUri, name: str) -> tuple[float, ...]:
    try:
        values = tuple(float(part) for part in uri.options.get(name, "0").split(","))
    except ValueError:
        values = ()
    if len(values) not in (1, 3) or not all(map(math.isfinite, values)):
        raise InputError(
            f"{uri.text}: {name} must be one number, or three for X, Y and Z with commas between"
        )
    return values * (3 // len(values))
