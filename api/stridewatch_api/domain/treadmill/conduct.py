"""Starting and stopping a test. These change only its row, which `commands` passes on to the gateway."""

from datetime import datetime

from sqlalchemy import select

from stridewatch_api.clock import now
from stridewatch_api.db import AssignmentRow, Db, StagesFrom, TreadmillTestRow
from stridewatch_api.domain.sessions import RecentRuns
from stridewatch_api.errors import Conflict
from stridewatch_core.treadmill import Protocol


def test_under_way(db: Db, sensor: str) -> TreadmillTestRow | None:
    return db.scalar(select(TreadmillTestRow).filter_by(sensor=sensor, stopped_at=None))


def start_test(
    db: Db, held: AssignmentRow, protocol: Protocol, start_s: float, stages_from: StagesFrom = "auto"
) -> TreadmillTestRow:
    if earlier := test_under_way(db, held.sensor):
        raise Conflict(f"{held.sensor} is already in the test {earlier.id}; stop that first")
    test = TreadmillTestRow(
        sensor=held.sensor,
        started_for=held.runner_id,
        protocol=protocol.model_dump(mode="json"),
        stages_from=stages_from,
        started_at=now(),
        start_s=start_s,
    )
    db.add(test)
    db.flush()
    return test


def stop_test(test: TreadmillTestRow, runs: RecentRuns, moment: datetime | None = None) -> None:
    """Now, or at an earlier `moment`. A second stop changes nothing."""
    if test.stopped_at is None:
        test.stopped_at = moment or now()
        ago_s = (now() - test.stopped_at).total_seconds()
        test.end_s = max(test.start_s, runs.clock_s(test.sensor) - ago_s)
