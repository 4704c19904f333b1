"""Looks for base stations, and makes the URI for each."""

import asyncio
from collections.abc import Sequence

from stridewatch_drivers.devices.device import DeviceError, FoundDevice, LinkLostError
from stridewatch_drivers.devices.microstrain.link import GENERIC_USB_ID, NoBaseError, usb_ports
from stridewatch_drivers.devices.microstrain.options import DEFAULT_RATE_HZ
from stridewatch_drivers.devices.microstrain.protocol import SlotDemand, fastest_rate_that_fits
from stridewatch_drivers.devices.microstrain.station import (
    NO_NODE_REMEDY,
    BaseStation,
    NodeSurvey,
    connect_base,
    survey_nodes,
)

_DEFAULT_SWEEP_BYTES = 6


async def scan(listen_s: float, ports: Sequence[str] | None = None) -> list[FoundDevice]:
    """Lists the bases on `ports`, or else on those with a base's USB id. It only reads, and stops no node."""
    may_be_other_devices = set()
    if ports is None:
        usb_ids = await asyncio.to_thread(usb_ports)
        ports = list(usb_ids)
        may_be_other_devices = {port for port, usb_id in usb_ids.items() if usb_id == GENERIC_USB_ID}
    visits = [_scan_port(port, listen_s, port in may_be_other_devices) for port in dict.fromkeys(ports)]
    return [found for found in await asyncio.gather(*visits) if found]


async def _scan_port(port: str, listen_s: float, may_be_other_device: bool) -> FoundDevice | None:
    try:
        async with connect_base(port) as base:
            return _describe(port, base, await survey_nodes(base, listen_s))
    except (DeviceError, LinkLostError) as error:
        if may_be_other_device and isinstance(error, NoBaseError):
            return None
        return FoundDevice("serial port", None, str(error))


def _describe(port: str, base: BaseStation, heard: NodeSurvey) -> FoundDevice:
    name = f"simulated {base.name}" if base.is_simulated else base.name
    description = f"{name}, {base.baud} baud, radio channel {base.radio_channel}"
    notes = list(heard.out_of_reach.values())
    if not heard.nodes:
        notes.append(f"no node heard, as idle ones are silent; {NO_NODE_REMEDY} once the URI is in use")
        return FoundDevice(description, f"microstrain:{port}", "; ".join(notes))

    # Firmware that is not known is taken to be old, which needs the most radio time.
    majors = {node: found.firmware[0] for node, found in heard.switched_on.items() if found.firmware}
    demands = [
        SlotDemand(node, majors.get(node, 0), DEFAULT_RATE_HZ, _DEFAULT_SWEEP_BYTES) for node in heard.nodes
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
    return FoundDevice(f"{description}, {count}", uri, "; ".join(notes) or None)
