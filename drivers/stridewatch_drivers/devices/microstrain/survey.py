"""Which nodes are about. A node is heard only as it is switched on, or while it samples."""

import time
from dataclasses import dataclass, field

from stridewatch_drivers.devices.microstrain.protocol import DataPacket, Discovery
from stridewatch_drivers.devices.microstrain.station import BaseStation

HOW_TO_BE_HEARD = "add nodes=ADDRESS from the node's label to the URI, or switch the node off and on"


@dataclass(slots=True)
class Survey:
    """`out_of_reach` has, for each node on another channel or in another radio mode, what is wrong."""

    switched_on: dict[int, Discovery] = field(default_factory=dict)
    sampling: set[int] = field(default_factory=set)
    out_of_reach: dict[int, str] = field(default_factory=dict)

    @property
    def nodes(self) -> tuple[int, ...]:
        return tuple(sorted({*self.switched_on, *self.sampling}))


async def survey(base: BaseStation, listen_s: float) -> Survey:
    found = Survey()
    deadline = time.monotonic() + listen_s
    while True:
        left_s = max(0.0, deadline - time.monotonic())
        for news, _ in await base.link.collect(left_s):
            if isinstance(news, DataPacket):
                found.sampling.add(news.node)
            elif isinstance(news, Discovery):
                if mismatch := _mismatch(base, news):
                    found.out_of_reach[news.node] = f"{mismatch}; match them in the vendor's software"
                else:
                    found.switched_on[news.node] = news
        if not left_s:
            return found


def _mismatch(base: BaseStation, node: Discovery) -> str | None:
    if node.radio_channel != base.radio_channel:
        return (
            f"node {node.node} is on radio channel {node.radio_channel} and the base on {base.radio_channel}"
        )
    if node.lxrs_plus != base.commands.is_v3:
        return f"only one of node {node.node} and the base is in the radio mode LXRS+"
    return None
