"""Simulated running through the real gateway and broker, to two servers that share a database."""

import time
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from stridewatch_core.records import Telemetry
from stridewatch_drivers.simulators import SimulatedRun, phase_at, run, tire, treadmill_test
from stridewatch_gateway import Gateway
from tests.support.api import serving_api
from tests.support.brokers import running_broker
from tests.support.gateways import NAME, HandDevice, running, until

SENSOR = "belt"


@pytest.fixture
def lab(tmp_path):
    with (
        running_broker("embedded", tmp_path) as broker,
        serving_api(tmp_path, broker.address) as one,
        serving_api(tmp_path, broker.address) as other,
    ):
        one.create("/assignments", sensor=SENSOR, runner_id=one.add_runner())
        device = HandDevice()
        gateway = Gateway(broker.address, [device], tmp_path, NAME)
        yield SimpleNamespace(
            broker=broker, one=one, other=other, device=device, gateway=gateway, t=time.time()
        )


async def play(lab, script):
    simulated = SimulatedRun(script, seed=3)
    for block in simulated.blocks(lab.t, SENSOR, block_s=5):
        speed_kmh = phase_at(script, block.start_s - lab.t + 1).speed_kmh
        lab.device.telemetry[SENSOR] = Telemetry(speed_kmh=speed_kmh)
        await lab.device.give(block)
    lab.t += simulated.seconds


async def until_heard(lab):
    for api in (lab.one, lab.other):
        await until(
            lambda api=api: (
                api.services.hub.runs.frames(SENSOR, runner_of(api))["t"].max(initial=0) > lab.t - 2
            )
        )


def runner_of(api):
    return api.items("/runners")[0]["id"]


@asynccontextmanager
async def warmed_up(lab):
    """A session is open, so that its arrival shows when the gateway has obeyed a command."""
    async with running(lab.gateway):
        await play(lab, [run(50, 9)])
        await until_heard(lab)
        yield


async def finished(api, test):
    await until(lambda: api.read(f"/tests/{test['id']}")["session_id"])
    return api.read(f"/tests/{test['id']}")


@pytest.mark.slow
async def test_a_planted_turning_point_is_found_to_within_one_stage(lab):
    async with warmed_up(lab):
        test = lab.one.create("/tests", sensor=SENSOR)
        await until(lambda: lab.one.items("/sessions"))
        await play(lab, treadmill_test(turning_kmh=12, top_kmh=18))
        await until_heard(lab)
        lab.other.post(f"/tests/{test['id']}/stop").raise_for_status()
        test = await finished(lab.one, test)

    stages = test["result"]["stages"]
    assert [stage["speed_kmh"] for stage in stages] == list(range(2, 20, 2))
    assert [stage["end_s"] - stage["start_s"] for stage in stages[1:]] == pytest.approx([120] * 8, abs=4)
    assert [stage["activity"] for stage in stages[1:5]] == ["walking", "walking", "running", "running"]
    assert all(stage["control_entropy"]["vt"] and stage["rms_g"]["resultant"] for stage in stages)
    assert test["result"]["turning_points"]["resultant"]["falls_from_kmh"] == pytest.approx(12, abs=2)
    assert lab.other.read(f"/sessions/{test['session_id']}")["status"] == "excluded"


@pytest.mark.slow
async def test_a_start_and_a_stop_each_outlast_an_outage(lab):
    async with warmed_up(lab):
        lab.broker.stop()
        test = lab.one.create("/tests", sensor=SENSOR)
        lab.broker.start()
        await until(lambda: lab.one.items("/sessions"))
        await until(lab.other.services.broker.connected.is_set)
        await play(lab, [run(45, 10)])
        await until_heard(lab)

        lab.broker.stop()
        lab.other.post(f"/tests/{test['id']}/stop").raise_for_status()
        await play(lab, [run(100, 14)])
        lab.broker.start()
        test = await finished(lab.one, test)
    assert test["stages"][0]["speed_kmh"] == 10
    assert test["stages"][-1]["end_s"] <= test["end_s"]
    assert [session["test_id"] for session in lab.one.items("/sessions")] == [None, test["id"]]


@pytest.mark.slow
async def test_a_test_that_began_and_ended_during_an_outage_still_ends_the_session(lab):
    async with warmed_up(lab):
        lab.broker.stop()
        test = lab.one.create("/tests", sensor=SENSOR)
        lab.one.post(f"/tests/{test['id']}/stop").raise_for_status()
        lab.broker.start()
        (session,) = await until(lambda: lab.one.items("/sessions"))
    assert session["running_s"] == pytest.approx(50, abs=5)


async def test_a_tiring_runner_raises_a_notice_that_stays_with_the_session(lab):
    async with warmed_up(lab):
        await play(lab, [run(420, 9), tire(240, 9, entropy_drift=-0.35), run(300, 9, entropy_shift=-0.35)])
        (notice,) = await until(lambda: lab.other.read(f"/sensors/{SENSOR}/run", seconds=0)["notices"])
    assert notice["direction"] == "lower"
    (session,) = lab.one.items("/sessions")
    assert lab.one.items(f"/sessions/{session['id']}/notices") == [notice]
