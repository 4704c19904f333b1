import os
import signal
from statistics import fmean

import pytest

from stridewatch.demo import choose_port, plan
from stridewatch_api import listen
from tests.support.api import wait_for
from tests.support.command import STRIDEWATCH, assert_refused, run_command
from tests.support.demo import running_demo, season_folder

pytestmark = pytest.mark.slow


@pytest.mark.timeout(900)
def test_the_demo_shows_a_season_and_three_runs_under_way_and_leaves_nothing_behind(
    tmp_path, tmp_path_factory
):
    (scratch := tmp_path / "scratch").mkdir()
    log, cache_home, season = tmp_path / "demo.log", tmp_path / "cache", season_folder(tmp_path_factory)
    env = os.environ | {"TMPDIR": str(scratch), "XDG_CACHE_HOME": str(cache_home), "COLUMNS": "160"}
    with running_demo(STRIDEWATCH, log, season=season, cache_home=cache_home, env=env) as (process, api):
        (team,) = api.items("/teams")
        status = api.read(f"/teams/{team['id']}/status")
        ids = {runner["name"]: runner["runner_id"] for runner in status["runners"]}
        assert status["simulated"] and len(ids) == 12
        assert sorted((flag["direction"], flag["runner_id"]) for flag in api.items("/flags")) == [
            ("higher", ids[plan.runner_name(plan.HIGHER)]),
            ("lower", ids[plan.runner_name(plan.LOWER)]),
        ]
        assert [runner["status"] for runner in status["runners"]].count("alert") == 2
        (stray,) = api.items("/sessions", unassigned=True)
        assert len(api.read(f"/sessions/{stray['id']}/series")["t"]) > 600
        *_, earlier, under_way = api.items("/tests", runner_id=ids[plan.runner_name(plan.TESTED)])
        assert earlier["comparison"] and earlier["result"]["turning_points"]["resultant"]["falls_from_kmh"]

        def caught_up():
            runs = api.items("/live/runs")
            return len(runs) == 3 and all(len(run["series"]["t"]) > 480 for run in runs) and runs

        steady, tiring, tested = wait_for(caught_up)
        band = steady["usual"]["control_entropy"]
        assert band["low"] < fmean(steady["series"]["control_entropy"][-300:]) < band["high"]
        assert 120 < steady["series"]["heart_rate_bpm"][-1] < 170 and steady["series"]["speed_kmh"][-1] > 8
        assert tested["test"]["id"] == under_way["id"]
        assert [stage["speed_kmh"] for stage in tested["test"]["stages"][:5]] == [2, 4, 6, 8, 10]
        notices = wait_for(lambda: api.read(f"/sensors/{tiring['sensor']}/run", seconds=0)["notices"])
        assert notices[0]["direction"] == "lower"

        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
    assert "simulated" in log.read_text() and "Traceback" not in log.read_text()
    assert not list(scratch.iterdir())


def test_a_busy_port_is_refused_if_it_was_asked_for_and_avoided_if_not(monkeypatch):
    with listen("127.0.0.1", 0) as busy:
        port = busy.getsockname()[1]
        assert_refused(run_command("demo", "--port", port), "--port")
        monkeypatch.setattr("stridewatch.demo.running.DEFAULT_PORT", port)
        assert choose_port(None) == 0
