"""The real hip run, from three simulated bases at once, through gateway, broker and API."""

from contextlib import ExitStack

import numpy as np
import pytest

from stridewatch_core import SampleBlock
from stridewatch_drivers import analyze
from stridewatch_drivers.devices.microstrain.simulator import RadioFaults
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_gateway import Gateway
from stridewatch_gateway import sensor as live_sensor
from tests.support.api import serving_api
from tests.support.brokers import running_broker
from tests.support.gateways import running, until
from tests.support.microstrain import plugged_in_base
from tests.support.real_data import real_xyz

pytestmark = pytest.mark.slow

RATE_HZ = 128
SPEED = 150


def through_g_link(xyz):
    slope, offsets = float(np.float32(0.0073)), np.float32([-15.0, -14.8, -15.2]).astype(float)
    return np.rint((xyz - offsets) / slope) * slope + offsets


def through_float(xyz):
    return xyz.astype(np.float32).astype(float)


# By node: the dialect, the options, the sweeps in a packet, and what the node makes of a sample.
CASES = {
    1: ("v1", "mode=sync", 16, through_g_link),
    2: ("bare", "mode=ldc", 1, through_g_link),
    3: ("v3", "mode=sync&format=float", 17, through_float),
}


def hip_run():
    xyz = real_xyz()
    rows = np.arange(0, len(xyz) - 1, 100 / RATE_HZ)
    return np.column_stack([np.interp(rows, np.arange(len(xyz)), axis) for axis in xyz.T])


def watch_the_air(base):
    """A list that comes to say of each data packet whether it reached the base."""
    arrived, carry = [], base.over_the_air

    def watched(packet):
        carried = carry(packet)
        arrived.append(bool(carried))
        return carried

    base.over_the_air = watched
    return arrived


def analyzed(folder, xyz, was_sent):
    edges = np.flatnonzero(np.diff(was_sent, prepend=False, append=False)).reshape(-1, 2)
    blocks = [SampleBlock(first / RATE_HZ, RATE_HZ, xyz[first:stop]) for first, stop in edges]
    write_csv(folder / "sent.csv", blocks, decimals=12)
    (summary,) = analyze(folder / "sent.csv")
    return summary


@pytest.mark.parametrize("loss_share", [0, 0.01])
async def test_the_stored_session_is_that_of_the_samples_sent(tmp_path, monkeypatch, loss_share):
    monkeypatch.setattr(live_sensor, "RING_S", 2000)  # The run comes far faster than real time.
    monkeypatch.setattr("stridewatch_gateway.gateway.LAST_DELIVERY_S", 120)
    xyz = hip_run()
    uris, arrivals = [], {}

    def was_sent(node):
        """For each sweep, or None until the node has been through them all."""
        sweeps_per_packet = CASES[node][2]
        if len(arrivals[node]) * sweeps_per_packet < len(xyz):
            return None
        return np.repeat(arrivals[node], sweeps_per_packet)[: len(xyz)]

    def all_arrived():
        sent = [was_sent(node) for node in CASES]
        received = sum(status.samples for status in gateway.status().sensors)
        return all(each is not None for each in sent) and received == np.sum(sent)

    with ExitStack() as stack:
        for node, (dialect, options, *_) in CASES.items():
            faults = RadioFaults(lost=loss_share, repeated=loss_share, seed=node)
            terminal = stack.enter_context(plugged_in_base({node: xyz}, dialect, speed=SPEED, faults=faults))
            arrivals[node] = watch_the_air(terminal.base)
            uris.append(f"microstrain:{terminal.port}?nodes={node}&rate={RATE_HZ}&{options}")
        broker = stack.enter_context(running_broker("embedded", tmp_path))
        api = stack.enter_context(serving_api(tmp_path / "api", broker.address))
        gateway = Gateway(broker.address, uris, tmp_path, "lab")
        async with running(gateway):
            await until(all_arrived)
            statuses = {status.sensor: status for status in gateway.status().sensors}
        sessions = api.items("/sessions")

    assert len(sessions) == len(CASES)
    whole_run = analyzed(tmp_path, xyz, np.ones(len(xyz), bool))
    for node, (*_, convert) in CASES.items():
        (stored,) = [session for session in sessions if session["sensor"] == f"microstrain-{node}"]
        sent = was_sent(node)
        expected = analyzed(tmp_path, convert(xyz), sent)
        lost = np.count_nonzero(~np.trim_zeros(sent))

        assert lost / len(xyz) == pytest.approx(loss_share, rel=0.3)
        assert statuses[stored["sensor"]].lost_samples == lost
        assert stored["quality"]["lost_samples"] == expected.quality.lost_samples
        assert stored["quality"]["windows"] == expected.quality.windows
        assert len(stored["bouts"]) == len(expected.bouts)
        for name in "control_entropy", "rms_g", "running_s", "cadence_spm":
            assert stored[name] == pytest.approx(getattr(expected, name), rel=1e-6), (node, name)
        assert stored["running_s"] == pytest.approx(whole_run.running_s, rel=0.05)
        assert stored["setup"]["source"] == "simulated"
