"""Looks for base stations, and makes the URI for each."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

from stridewatch_drivers.devices.device import DeviceError, LinkLost
from stridewatch_drivers.devices.microstrain.options import DEFAULT_RATE_HZ
from stridewatch_drivers.devices.microstrain.ports import GENERIC_USB_ID, NoBase, usb_ports
from stridewatch_drivers.devices.microstrain.protocol import Demand
from stridewatch_drivers.devices.microstrain.settings import fastest_rate_that_fits
from stridewatch_drivers.devices.microstrain.station import BaseStation, connect
from stridewatch_drivers.devices.microstrain.survey import HOW_TO_BE_HEARD, Survey, survey

_DEFAULT_SWEEP_BYTES = 6


@dataclass(frozen=True, slots=True)
class FoundBase:
    """`uri` is None for a port that cannot be used. `note` names a problem and its remedy."""

    port: str
    description: str
    uri: str | None
    note: str | None = None


async def scan(ports: Sequence[str] | None = None, listen_s: float = 2.0) -> list[FoundBase]:
    """The bases on `ports`, or else on the ports with a base's USB id. Reads only, and stops no node."""
    may_be_other_devices = set()
    if ports is None:
        usb_ids = await asyncio.to_thread(usb_ports)
        ports = list(usb_ids)
        may_be_other_devices = {port for port, usb_id in usb_ids.items() if usb_id == GENERIC_USB_ID}
    visits = [_visit(port, listen_s, port in may_be_other_devices) for port in dict.fromkeys(ports)]
    return [found for found in await asyncio.gather(*visits) if found]


async def _visit(port: str, listen_s: float, may_be_other_device: bool) -> FoundBase | None:
    try:
        async with connect(port) as base:
            return _describe(port, base, await survey(base, listen_s))
    except (DeviceError, LinkLost) as error:
        if may_be_other_device and isinstance(error, NoBase):
            return None
        return FoundBase(port, "serial port", None, str(error))


def _describe(port: str, base: BaseStation, heard: Survey) -> FoundBase:
    name = f"simulated {base.name}" if base.is_simulated else base.name
    description = f"{name}, {base.baud} baud, radio channel {base.radio_channel}"
    notes = list(heard.out_of_reach.values())
    if not heard.nodes:
        notes.append(f"no node heard, as idle ones are silent; {HOW_TO_BE_HEARD} once the URI is in use")
        return FoundBase(port, description, f"microstrain:{port}", "; ".join(notes))

    # Firmware that is not known is taken to be old, which needs the most radio time.
    majors = {node: found.firmware[0] for node, found in heard.switched_on.items() if found.firmware}
    demands = [
        Demand(node, majors.get(node, 0), DEFAULT_RATE_HZ, _DEFAULT_SWEEP_BYTES) for node in heard.nodes
    ]
    rate_hz = fastest_rate_that_fits(demands, base.radio)
    if rate_hz is None:
        notes.append("these are too many nodes for one base; keep only some of them in nodes=")
    if heard.sampling:
        notes.append(
            "nodes are already sampling; this URI restarts them, while adding &listen=1 leaves them be"
        )
    uri = f"microstrain:{port}?nodes={','.join(map(str, heard.nodes))}&rate={rate_hz or DEFAULT_RATE_HZ}"
    count = "1 node" if len(heard.nodes) == 1 else f"{len(heard.nodes)} nodes"
    return FoundBase(port, f"{description}, {count}", uri, "; ".join(notes) or None)
