"""From simulated accelerations, through the analyzer, to a turning point or a notice."""

from dataclasses import replace

import pytest

from stridewatch_core import SensorInfo
from stridewatch_core.analysis import Analyzer
from stridewatch_core.treadmill import DEFAULT_PROTOCOL, analyze_stages, find_stages
from stridewatch_drivers.simulators import SimulatedRun, run, treadmill_test
from tests.support.steady_runs import START_S, notices


def live_frames(script, seed):
    analyzer = Analyzer(SensorInfo("sim-1"), 100.0, live=True)
    blocks = SimulatedRun(script, seed=seed).blocks(START_S, "sim-1", block_s=60)
    return [frame for block in blocks for frame in analyzer.feed(block).frames]


def staged_test(turning_kmh, seed):
    analyzer = Analyzer(SensorInfo("sim-1"), 100.0)
    analyzer.start_test("test-1")
    simulated = SimulatedRun(treadmill_test(turning_kmh=turning_kmh, top_kmh=18), seed=seed)
    for block in simulated.blocks(START_S, "sim-1", block_s=60):
        analyzer.feed(block)
    (session,) = analyzer.stop_test()
    stages = find_stages(session.series, DEFAULT_PROTOCOL, START_S, START_S + simulated.seconds)
    return analyze_stages(session.series, stages)


@pytest.mark.parametrize(("turning_kmh", "seed"), [(10, 1), (12, 2), (14, 3)])
def test_a_planted_turning_point_is_found_to_within_one_stage(turning_kmh, seed):
    result = staged_test(turning_kmh, seed)
    assert [stage.activity for stage in result.stages[1:]] == ["walking"] * 2 + ["running"] * 6
    assert all(stage.control_entropy.resultant and stage.control_entropy.vt for stage in result.stages)
    assert result.turning_points["resultant"].falls_from_kmh == pytest.approx(turning_kmh, abs=2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_planted_fall_of_15_percent_gives_a_notice_and_the_steady_run_none(seed):
    steady = live_frames([run(1500)], seed)
    entropies = [frame.control_entropy.resultant for frame in steady if frame.activity == "running"]
    fall = -0.15 * sum(entropies) / len(entropies)
    falling = [run(600), replace(run(300), entropy_drift=fall), run(600, entropy_shift=fall)]
    assert notices(steady) == []
    assert [notice.direction for notice in notices(live_frames(falling, seed))] == ["lower"]
