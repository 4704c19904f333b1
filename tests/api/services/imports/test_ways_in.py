"""Every way in goes through one loop, and so gives the same session."""

import ast
import threading
from pathlib import Path

import pytest

from stridewatch import analyze
from stridewatch_api.services import CaptureIndex, Reanalysis
from stridewatch_api.services.imports import ImportOptions, import_recording
from stridewatch_core import SensorInfo
from stridewatch_core.records import SessionMessage, Telemetry
from stridewatch_drivers import analyze_capture
from stridewatch_drivers.formats import Entry
from stridewatch_drivers.simulators import SimulatedRun, parse_script
from stridewatch_gateway.recorder import Recorder, RecorderJob
from stridewatch_gateway.segment import recover_captures
from stridewatch_gateway.storage import GatewayStorage

ROOT = Path(__file__).parents[4]
SOURCE = ("core", "runtime", "drivers", "gateway", "api", "studies", "stridewatch")
TELEMETRY = {"battery_pct": 80, "heart_rate_bpm": 150, "speed_kmh": 12, "incline_pct": 1}


def test_only_the_loop_makes_an_analyzer_and_feeds_it():
    def uses_analyzer(node):
        called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        return called.endswith(("Analyzer", "analyzer.feed"))

    users = {
        path.relative_to(ROOT).as_posix()
        for package in SOURCE
        for path in (ROOT / package).rglob("*.py")
        if "nalyzer" in (text := path.read_text("utf-8"))
        and any(map(uses_analyzer, ast.walk(ast.parse(text))))
    }
    # The analyzer warms itself up.
    assert users == {"drivers/stridewatch_drivers/analysis.py", "core/stridewatch_core/analysis/analyzer.py"}


def record_live(folder, *, crash):
    """The summary that a gateway posts, at once or from its capture at the next start."""
    for part in ("outbox", "captures"):
        (folder / part).mkdir(parents=True)
    storage = GatewayStorage(folder, capture_limit_bytes=10**9)
    recorder = Recorder(SensorInfo("s1"), None, storage, is_playback=False)
    for block in SimulatedRun(parse_script("walk:15,run:50")).blocks(1_756_000_000, "s1", block_s=1):
        recorder.work(RecorderJob([Entry(block, block.start_s, Telemetry(**TELEMETRY))]))
    if crash:
        recover_captures(storage.captures.unfinished(), storage, threading.Event())
    else:
        recorder.work(RecorderJob(close=True))
    [posted] = folder.glob("outbox/*.json")
    return SessionMessage.model_validate_json(posted.read_bytes()).summary


def test_a_capture_gives_one_summary_with_its_telemetry_by_each_way_in(api, tmp_path):
    live = record_live(tmp_path / "live", crash=False)
    assert {name: getattr(live, name) for name in TELEMETRY} == pytest.approx(TELEMETRY)
    assert record_live(tmp_path / "crashed", crash=True) == live

    [capture] = (tmp_path / "live").rglob("*.swcap")
    assert analyze(capture) == [live]
    assert [session.summary for session in analyze_capture(capture, "control")] == [live]

    def stored():
        [session] = api.items("/sessions")
        return {name: session[name] for name in expected}

    expected = live.model_dump(mode="json")
    import_recording(api.database, capture, ImportOptions(), runner_id=api.add_runner())
    assert stored() == expected
    for method in ("gruber2021", "control"):
        reanalysis = Reanalysis(api.database, CaptureIndex([]), method)
        results = reanalysis.run(team_id=None, runner_id=None, on_progress=lambda share: None)
        assert [result.outcome for result in results] == ["changed"]
    assert stored() == expected
