"""Data packets in, SampleBlocks in g out. No I/O."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from stridewatch_core import SampleBlock
from stridewatch_drivers.devices.microstrain.protocol import Calibration, DataPacket, Layout
from stridewatch_drivers.devices.microstrain.timeline import Stretch, Timeline


def sensor_id(node: int) -> str:
    return f"microstrain-{node}"


class BlockAssembler:
    """Joins each node's packets into as few blocks as its losses allow.

    Attributes:
        layouts: Of each node whose packets become blocks.
        unusable: For each other node, the reason and the remedy.
    """

    def __init__(self, calibration_of: Callable[[int], Calibration | None]) -> None:
        self.layouts: dict[int, Layout] = {}
        self.unusable: dict[int, str] = {}
        self._calibration_of = calibration_of
        self._timelines: dict[int, Timeline] = {}
        self._unreadable_sweeps: dict[int, int | None] = {}

    def feed(self, arrivals: Iterable[tuple[DataPacket, float]]) -> list[SampleBlock]:
        """Takes packets, each with the Unix time at which it came."""
        blocks: list[SampleBlock] = []
        for packet, arrival_s in arrivals:
            timeline = self._timelines.get(packet.node)
            if timeline is None or (
                timeline.layout is not packet.layout and timeline.layout != packet.layout
            ):
                blocks += self._take(packet.node)
                timeline = self._begin(packet.node, packet.layout)
            if timeline is not None:
                timeline.add(packet, arrival_s)
        for node in self._timelines:
            blocks += self._take(node)
        return blocks

    def forget(self, node: int) -> None:
        """The node has restarted, so its next ticks say nothing about what was lost."""
        self._timelines.pop(node, None)
        self.layouts.pop(node, None)

    def _begin(self, node: int, layout: Layout) -> Timeline | None:
        self.forget(node)
        if layout.channels[:3] != (1, 2, 3):
            self.unusable[node] = (
                f"node {node} does not send all of X, Y and Z; switch channels 1 to 3 on, or omit listen=1"
            )
        elif not layout.data_type.calibrated and self._calibration_of(node) is None:
            self.unusable[node] = (
                f"node {node} sends raw counts, not g; add its calibration to the URI as slope=G_PER_COUNT"
                "&offset=G, or leave out listen=1 to have it read from the node"
            )
        else:
            self.unusable.pop(node, None)
            self.layouts[node] = layout
            self._timelines[node] = Timeline(layout)
        return self._timelines.get(node)

    def _take(self, node: int) -> Iterator[SampleBlock]:
        if node in self._timelines:
            for stretch in self._timelines[node].take():
                yield from self._finite_parts(node, self._to_block(node, stretch))

    def _to_block(self, node: int, stretch: Stretch) -> SampleBlock:
        layout = stretch.layout
        xyz = np.ascontiguousarray(layout.decode(b"".join(stretch.samples))[:, :3])
        if calibration := self._calibration_of(node):
            xyz = calibration.to_g(xyz, calibrated=layout.data_type.calibrated)
        return SampleBlock(
            stretch.start_s, layout.rate_hz, xyz, sensor_id(node), stretch.true_rate_hz, stretch.lost_before
        )

    def _finite_parts(self, node: int, block: SampleBlock) -> Iterator[SampleBlock]:
        """A sweep that holds NaN or infinity counts as lost."""
        carried = self._unreadable_sweeps.pop(node, 0)
        if carried == 0 and np.isfinite(block.xyz).all():
            yield block
            return
        lost = None if carried is None or block.lost_before is None else carried + block.lost_before
        is_finite = np.isfinite(block.xyz).all(axis=1)
        edges = np.flatnonzero(np.diff(is_finite, prepend=False, append=False)).tolist()
        done = 0
        for first, stop in zip(edges[::2], edges[1::2], strict=True):
            yield replace(block.part(first, stop), lost_before=None if lost is None else lost + first - done)
            lost, done = 0, stop
        self._unreadable_sweeps[node] = None if lost is None else lost + len(block.xyz) - done
