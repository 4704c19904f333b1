"""Pulled cables, hung bases and nodes that go away, in real time."""

import itertools

import numpy as np
import pytest

from stridewatch_drivers.devices.microstrain import network
from stridewatch_drivers.devices.microstrain.station import BaseStation
from tests.support.microstrain import plugged_in_base, random_samples, reading

pytestmark = pytest.mark.slow

XYZ = random_samples(128 * 200)


async def until_more(reader, node):
    before = len(reader.of(node))
    await reader.until(lambda: len(reader.of(node)) > before + 1)


def gaps(blocks):
    """Seconds missing, and the count given for them."""
    pairs = itertools.pairwise(blocks)
    return [(b.start_s - a.end_s, b.lost_before) for a, b in pairs if b.lost_before != 0]


@pytest.mark.parametrize(("dialect", "mode"), [("v3", "sync"), ("v1", "ldc")])
async def test_a_pulled_cable_is_a_marked_gap(dialect, mode):
    with plugged_in_base({12: XYZ}, dialect) as terminal:
        async with reading(terminal, f"nodes=12&rate=128&mode={mode}") as reader:
            await until_more(reader, 12)
            terminal.unplug()
            await reader.until_status("plug the base station in")
            assert reader.device.status.link == "reconnecting"
            terminal.plug_in()
            await until_more(reader, 12)
            status = reader.device.status
        assert terminal.base.nodes[12].kind is None

    assert (status.link, status.detail, status.reconnects) == ("streaming", None, 1)
    ((gap_s, lost),) = gaps(reader.blocks)
    assert gap_s > 0.2
    assert lost is None


async def test_a_base_that_hangs_is_opened_again():
    with plugged_in_base({12: XYZ}, "v1") as terminal:
        async with reading(terminal, "nodes=12&rate=128") as reader:
            await until_more(reader, 12)
            terminal.base.is_hung = True
            await reader.until_status("unplug it and plug it in again")
            terminal.base.is_hung = False
            await until_more(reader, 12)
    ((gap_s, _),) = gaps(reader.blocks)
    assert gap_s > 3


async def test_a_node_out_of_range_is_waited_for_and_its_loss_counted():
    with plugged_in_base({12: XYZ}) as terminal:
        async with reading(terminal, "nodes=12&rate=128&format=float") as reader:
            await until_more(reader, 12)
            terminal.base.nodes[12].in_range = False
            await reader.until_status("out of range")
            assert reader.device.status.link == "reconnecting"
            terminal.base.nodes[12].in_range = True
            await until_more(reader, 12)

    ((gap_s, lost),) = gaps(reader.blocks)
    assert lost == round(gap_s * 128) > 2 * 128
    np.testing.assert_allclose(reader.blocks[-1].xyz[-1], XYZ[reader.count(12) - 1], atol=1e-6)


@pytest.mark.parametrize("asleep", [False, True])
async def test_a_node_that_stops_is_started_again_while_the_other_carries_on(asleep, monkeypatch):
    if asleep:
        monkeypatch.setattr(network, "_ASLEEP_AFTER_S", 4.0)
    with plugged_in_base({12: XYZ, 34: XYZ}) as terminal:
        node = terminal.base.nodes[34]
        async with reading(terminal, "nodes=12,34&rate=128") as reader:
            await until_more(reader, 34)
            node.in_range = False
            node.set_idle()
            node.is_asleep = asleep
            await reader.until_status("node 34 is silent")
            node.in_range = True
            await until_more(reader, 34)
            await reader.until(lambda: reader.device.status.detail is None)
    assert reader.device.status.reconnects == 0
    assert gaps(reader.of(12)) == []
    assert [lost for _, lost in gaps(reader.of(34))] == [None]


async def test_calling_an_absent_node_costs_the_other_no_sample(monkeypatch):
    monkeypatch.setattr(network, "_ASLEEP_AFTER_S", network.SILENCE_S)
    unanswered_calls = []
    set_idle = BaseStation.set_idle

    async def noting_silence(base, node, timeout_s):
        if not (answered := await set_idle(base, node, timeout_s)):
            unanswered_calls.append(node)
        return answered

    monkeypatch.setattr(BaseStation, "set_idle", noting_silence)
    with plugged_in_base({12: XYZ, 34: XYZ}) as terminal:
        async with reading(terminal, "nodes=12,34&rate=128&format=float") as reader:
            await until_more(reader, 34)
            terminal.base.nodes[34].in_range = False
            await reader.until(lambda: 34 in unanswered_calls)
            terminal.base.nodes[34].in_range = True
            await until_more(reader, 12)
    assert gaps(reader.of(12)) == []
    np.testing.assert_allclose(reader.xyz(12), XYZ[: reader.count(12)], atol=1e-6)


async def test_a_node_that_is_away_when_the_base_returns_joins_later(monkeypatch):
    monkeypatch.setattr(network, "WAKE_TIMEOUT_S", 1.5)
    with plugged_in_base({12: XYZ, 34: XYZ}) as terminal:
        async with reading(terminal, "nodes=12,34&rate=128&baud=3000000") as reader:
            await until_more(reader, 34)
            terminal.unplug()
            terminal.base.nodes[34].in_range = False
            terminal.base.nodes[34].set_idle()
            await reader.until(lambda: reader.device.status.link == "reconnecting")
            terminal.plug_in()
            await until_more(reader, 12)
            terminal.base.nodes[34].in_range = True
            await until_more(reader, 34)
    assert reader.device.status.reconnects == 1
