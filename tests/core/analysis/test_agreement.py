"""Two records of one run agree, and two runs at one time do not."""

import json
from functools import cache
from itertools import combinations

import numpy as np
import pytest

from stridewatch_core import SampleBlock, SensorInfo
from stridewatch_core.analysis import Analyzer, is_same_running
from tests.support.needs import shared_file
from tests.support.real_data import real_xyz
from tests.support.records import steady_run

START_S = 1.7e9


def session_of(xyz, rate_hz, sensor="a", start_s=START_S):
    analyzer = Analyzer(SensorInfo(sensor), rate_hz)
    sessions = analyzer.feed(SampleBlock(start_s, rate_hz, xyz)).sessions + analyzer.end_session()
    return sessions[0] if sessions else None


@cache
def recordings(kind):
    """The samples, rate and session of each."""
    if kind == "simulated":
        found = [(steady_run(seed).read_block(20_000, 0.0, "").xyz, 100) for seed in range(8)]
    else:
        index = json.loads(shared_file("data/index.json").read_text())
        jogs = [it for it in index if it["running_seconds"] > 50 and "ankle" not in it["file"]]
        found = [(real_xyz(it["file"].removesuffix(".csv.gz")), it["rate_hz"]) for it in jogs]
    return [(xyz, rate_hz, session) for xyz, rate_hz in found if (session := session_of(xyz, rate_hz))]


pytestmark = pytest.mark.parametrize("kind", ["simulated", "real"])


@pytest.mark.slow
def test_a_download_that_was_cut_off_is_the_same_running(kind):
    for xyz, rate_hz, whole in recordings(kind):
        assert is_same_running(whole, session_of(xyz[: -5 * int(rate_hz)], rate_hz))


def test_a_noisier_sensor_on_another_clock_records_the_same_running(kind):
    rng, agreed = np.random.default_rng(0), []
    for xyz, rate_hz, first in recordings(kind):
        if len(first.series.t) > 130:
            later = 1.02 * xyz[int(rate_hz) // 2 :]
            second = session_of(later + rng.normal(0, 0.02, later.shape), rate_hz, "b", START_S + 2.8)
            agreed.append(is_same_running(first, second))
    assert len(agreed) >= 8 and all(agreed)


@pytest.mark.parametrize("sensor", ["a", "b"])
def test_no_two_different_runs_agree_when_they_are_given_one_start(kind, sensor):
    sessions = [each.shifted(START_S - each.series.t[0]) for _, _, each in recordings(kind)]
    for first, second in combinations(sessions, 2):
        second = second.model_copy(update={"summary": second.summary.model_copy(update={"sensor": sensor})})
        assert not is_same_running(first, second)


def test_a_session_full_of_holes_is_the_same_running_as_itself(kind):
    _, _, session = recordings(kind)[0]
    rms_g = [None if row % 2 else value for row, value in enumerate(session.series.rms_g)]
    holed = session.model_copy(update={"series": session.series.model_copy(update={"rms_g": rms_g})})
    assert is_same_running(holed, holed)
