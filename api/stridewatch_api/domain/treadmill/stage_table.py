"""A test's results as a table, with a row for each stage."""

from collections.abc import Iterator
from datetime import timedelta

from stridewatch_api.db import RunnerRow
from stridewatch_api.domain.treadmill.views import TreadmillTest

_AXES = ("vt", "ml", "ap")
STAGE_COLUMNS = (
    *("test_id", "session_id", "runner_id", "runner", "stage", "started_at", "duration_s"),
    *("speed_kmh", "incline_pct", "activity", "windows", "control_entropy", "rms_g"),
    *(f"{measure}_{axis}" for measure in ("control_entropy", "rms_g") for axis in _AXES),
    *("cadence_spm", "heart_rate_bpm"),
)


def stage_records(test: TreadmillTest, runner: RunnerRow) -> Iterator[dict[str, object]]:
    """Each has at least `STAGE_COLUMNS`. Times are in the team's zone."""
    whose = {"test_id": test.id, "session_id": test.session_id, "runner_id": test.runner_id}
    for number, stage in enumerate(test.result.stages if test.result else (), 1):
        record = dict(stage) | whose | {"runner": runner.name, "stage": number}
        started_at = test.started_at + timedelta(seconds=stage.start_s - test.start_s)
        record["started_at"] = started_at.astimezone(runner.team.zone).isoformat(timespec="seconds")
        record["duration_s"] = round(stage.end_s - stage.start_s, 3)
        for measure in ("control_entropy", "rms_g"):
            by_signal = getattr(stage, measure)
            record[measure] = by_signal.resultant
            record |= {f"{measure}_{axis}": getattr(by_signal, axis) for axis in _AXES}
        yield record
