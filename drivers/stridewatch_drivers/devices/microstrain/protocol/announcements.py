"""What nodes say of their own accord: that they were switched on, and how their battery is."""

from dataclasses import dataclass
from typing import Literal

from stridewatch_drivers.devices.microstrain.protocol.frames import Frame
from stridewatch_drivers.devices.microstrain.protocol.models import Version, model_from_old_code, model_number

_DISCOVERY_SIZES = {0x17: 15, 0x18: 17, 0x16: 21, 0x1C: 27}
_DIAGNOSTICS = 0x11
_BATTERY_ITEM = 0x03


@dataclass(frozen=True, slots=True)
class Discovery:
    """Sent at power-up on every radio channel, so a node that is heard may still be out of reach."""

    node: int
    radio_channel: int
    model: int
    serial: int | None = None
    firmware: Version | None = None
    lxrs_plus: bool = False


@dataclass(frozen=True, slots=True)
class BatteryReport:
    node: int
    level: Literal["good", "low", "critical"]


def read_discovery(frame: Frame) -> Discovery | None:
    payload = frame.payload
    if frame.type in (0x00, 0x07) and frame.flags == 0 and len(payload) == 3:
        return Discovery(frame.address, payload[0], model_from_old_code(int.from_bytes(payload[1:])))
    if len(payload) != _DISCOVERY_SIZES.get(frame.type):
        return None
    lxrs_plus = False
    if frame.type == 0x1C:
        lxrs_plus, payload = payload[1] == 1, payload[2:]
    firmware_minor = payload[12] if frame.type == 0x17 else int.from_bytes(payload[12:15])
    return Discovery(
        node=frame.address,
        radio_channel=payload[0],
        model=model_number(int.from_bytes(payload[3:5]), int.from_bytes(payload[5:7])),
        serial=int.from_bytes(payload[7:11]),
        firmware=(payload[11], firmware_minor),
        lxrs_plus=lxrs_plus,
    )


def read_battery_report(frame: Frame) -> BatteryReport | None:
    if frame.type != _DIAGNOSTICS:
        return None
    items = frame.payload[4:]
    while len(items) >= 3:
        if items[1] == _BATTERY_ITEM:
            return BatteryReport(
                frame.address, "good" if items[2] == 0 else "low" if items[2] == 1 else "critical"
            )
        items = items[1 + items[0] :]
    return None
