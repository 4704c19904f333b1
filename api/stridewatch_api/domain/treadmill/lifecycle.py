"""Starting, marking and stopping a test. These change only its row, from which the gateway is told."""

from datetime import datetime
from typing import Annotated

from pydantic import Field
from sqlalchemy import select

from stridewatch_api.clock import now
from stridewatch_api.db import AssignmentRow, Db, SensorRow, StagesFrom, TreadmillTestRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.fields import Body, Name
from stridewatch_api.domain.roster import assignment_at
from stridewatch_api.domain.sessions import RecentRuns
from stridewatch_api.domain.treadmill.results import Marker, treadmill_test_outline
from stridewatch_api.errors import ConflictError
from stridewatch_core import InputError
from stridewatch_core.records import SensorId
from stridewatch_core.treadmill import DEFAULT_PROTOCOL, PROTOCOLS, Press, Protocol


class NewTest(Body):
    """A test to start.

    With `auto`, stages come from the treadmill's speed if there is one, or else the protocol's timer.
    """

    sensor: SensorId
    protocol: str | Protocol = DEFAULT_PROTOCOL.name
    stages_from: StagesFrom = "auto"


class NewStage(Body):
    speed_kmh: Annotated[float, Field(ge=0, le=50)] | None = None


class NewMarker(Body):
    label: Name
    t: float | None = Field(None, description="On the clock of the frames. By default, now.")


def running_test(db: Db, sensor: str) -> TreadmillTestRow | None:
    return db.scalar(select(TreadmillTestRow).filter_by(sensor=sensor, stopped_at=None))


def start_treadmill_test(
    db: Db, held: AssignmentRow, protocol: Protocol, start_s: float, stages_from: StagesFrom = "auto"
) -> TreadmillTestRow:
    if earlier := running_test(db, held.sensor):
        raise ConflictError(f"{held.sensor} is already in the test {earlier.id}; stop that first")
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


def stop_treadmill_test(test: TreadmillTestRow, runs: RecentRuns, moment: datetime | None = None) -> None:
    """Stop a test now, or at an earlier `moment`. A second stop changes nothing."""
    if test.stopped_at is None:
        test.stopped_at = moment or now()
        ago_s = (now() - test.stopped_at).total_seconds()
        test.end_s = max(test.start_s, runs.clock_s(test.sensor) - ago_s)


def begin_test(db: Db, caller: Caller, wanted: NewTest, live: RecentRuns) -> TreadmillTestRow:
    """Start a test for whichever of the caller's runners has the sensor."""
    protocol = PROTOCOLS.get(wanted.protocol) if isinstance(wanted.protocol, str) else wanted.protocol
    if protocol is None:
        raise InputError(f"there is no protocol {wanted.protocol!r}; give one of {', '.join(PROTOCOLS)}")
    held = _callers_assignment(db, caller, wanted.sensor)
    return start_treadmill_test(db, held, protocol, live.clock_s(wanted.sensor), wanted.stages_from)


def add_stage(db: Db, test: TreadmillTestRow, speed_kmh: float | None, live: RecentRuns) -> None:
    """Begin a stage now. The stages so far are kept, and from now on only the button begins one."""
    if test.stopped_at is not None:
        raise ConflictError("this test has stopped; start another")
    presses = [Press.model_validate(press) for press in test.presses]
    if test.stages_from != "button":
        stages = treadmill_test_outline(db, test, live).stages
        starts_s = [test.start_s, *(stage.start_s for stage in stages[1:])]
        presses = [Press(t=t, speed_kmh=stage.speed_kmh) for t, stage in zip(starts_s, stages, strict=False)]
    presses.append(Press(t=live.clock_s(test.sensor), speed_kmh=speed_kmh))
    test.stages_from, test.presses = "button", [press.model_dump() for press in presses]


def place_marker(test: TreadmillTestRow, wanted: NewMarker, live: RecentRuns) -> None:
    end_s = test.end_s or live.clock_s(test.sensor)
    if wanted.t is None and test.stopped_at is not None:
        raise ConflictError("this test has stopped; give the marker's time as t")
    if wanted.t is not None and not test.start_s <= wanted.t <= end_s:
        raise InputError(f"t must lie within the test, from {test.start_s:.0f} to {end_s:.0f}")
    marker = Marker(t=wanted.t or end_s, label=wanted.label)
    test.markers = sorted([*test.markers, marker.model_dump()], key=lambda each: each["t"])


def _callers_assignment(db: Db, caller: Caller, sensor: str) -> AssignmentRow:
    caller.get(db, SensorRow, sensor)
    held = assignment_at(db, sensor, now())
    if held is None or not caller.sees(db, AssignmentRow, held.id):
        raise ConflictError(f"none of your runners has {sensor}; give it to the runner who is to be tested")
    return held
