"""Routes for treadmill tests and drift notices."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Response
from pydantic import Field

from stridewatch_api.clock import now
from stridewatch_api.container import Services
from stridewatch_api.db import AssignmentRow, Db, RunnerRow, SensorRow, StagesFrom, TreadmillTestRow
from stridewatch_api.domain import Body, Name
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import assignment_at
from stridewatch_api.domain.sessions import find_session
from stridewatch_api.domain.treadmill import (
    STAGE_COLUMNS,
    Marker,
    TreadmillTest,
    conduct,
    notices_of,
    present,
    present_briefly,
    stage_records,
)
from stridewatch_api.errors import Conflict
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Anyone, Coach, TheDatabase, TheServices, guarded_router
from stridewatch_api.http.spreadsheet import ALSO_CSV, Format, csv_response
from stridewatch_core import InputError
from stridewatch_core.records import Notice, SensorId
from stridewatch_core.treadmill import DEFAULT_PROTOCOL, PROTOCOLS, Press, Protocol

router = guarded_router("treadmill")


class NewTest(Body):
    """With `auto`, stages come from the treadmill's speed if there is one, or else the protocol's timer."""

    sensor: SensorId
    protocol: str | Protocol = DEFAULT_PROTOCOL.name
    stages_from: StagesFrom = "auto"


class NewStage(Body):
    speed_kmh: Annotated[float, Field(ge=0, le=50)] | None = None


class NewMarker(Body):
    label: Name
    t: float | None = Field(None, description="On the clock of the frames. By default, now.")


@router.get("/protocols")
def list_protocols() -> Page[Protocol]:
    """The default is first. A test can also be given a protocol of its own."""
    return Page(items=list(PROTOCOLS.values()), next=None)


@router.post("/tests", status_code=201)
def start_test(body: NewTest, caller: Coach, services: TheServices) -> TreadmillTest:
    """Ends the sensor's session and begins the test's. A gateway out of reach is told on its return."""
    protocol = PROTOCOLS.get(body.protocol) if isinstance(body.protocol, str) else body.protocol
    if protocol is None:
        raise InputError(f"there is no protocol {body.protocol!r}; give one of {', '.join(PROTOCOLS)}")
    with services.database.writing() as db:
        held = _callers_assignment(db, caller, body.sensor)
        start_s = services.hub.runs.clock_s(body.sensor)
        test_id = conduct.start_test(db, held, protocol, start_s, body.stages_from).id
    services.intake.tests.notice_change()
    return _shown(services, caller, test_id)


@router.get("/tests")
def list_tests(
    caller: Anyone,
    services: TheServices,
    paging: Paging,
    runner_id: str | None = None,
    sensor: str | None = None,
) -> Page[TreadmillTest]:
    """Oldest first."""
    query = caller.select(TreadmillTestRow)
    with services.database.reading() as db:
        if runner_id is not None:
            query = query.filter_by(runner_id=caller.get(db, RunnerRow, runner_id).id)
        if sensor is not None:
            query = query.filter_by(sensor=sensor)
        order = (TreadmillTestRow.started_at, TreadmillTestRow.id)
        return paging.fetch(db, query, order, lambda test: present(db, test, services.hub.runs))


@router.get("/tests/{test_id}", response_model=TreadmillTest, responses=ALSO_CSV)
def read_test(
    test_id: str, caller: Anyone, services: TheServices, output: Format = "json"
) -> TreadmillTest | Response:
    """As CSV it is the table of its stages."""
    test = _shown(services, caller, test_id)
    if output == "json":
        return test
    with services.database.reading() as db:
        records = stage_records(test, caller.get(db, RunnerRow, test.runner_id))
        rows = ([record[column] for column in STAGE_COLUMNS] for record in records)
        return csv_response(f"stages-{test.id}.csv", STAGE_COLUMNS, rows)


@router.post("/tests/{test_id}/stages")
def begin_stage(
    test_id: str, caller: Coach, services: TheServices, body: NewStage | None = None
) -> TreadmillTest:
    """The button. The stages so far are kept, and from now on only the button begins one."""
    runs = services.hub.runs
    with _changing(services, caller, test_id) as (db, test):
        if test.stopped_at is not None:
            raise Conflict("this test has stopped; start another")
        presses = [Press.model_validate(press) for press in test.presses]
        if test.stages_from != "button":
            stages = present_briefly(db, test, runs).stages
            starts_s = [test.start_s, *(stage.start_s for stage in stages[1:])]
            presses = [
                Press(t=t, speed_kmh=stage.speed_kmh) for t, stage in zip(starts_s, stages, strict=False)
            ]
        presses.append(Press(t=runs.clock_s(test.sensor), speed_kmh=body.speed_kmh if body else None))
        test.stages_from, test.presses = "button", [press.model_dump() for press in presses]
    return _shown(services, caller, test_id)


@router.post("/tests/{test_id}/markers")
def add_marker(test_id: str, caller: Coach, services: TheServices, body: NewMarker) -> TreadmillTest:
    """With `t`, a marker can also be added afterwards."""
    with _changing(services, caller, test_id) as (_, test):
        end_s = test.end_s or services.hub.runs.clock_s(test.sensor)
        if body.t is None and test.stopped_at is not None:
            raise Conflict("this test has stopped; give the marker's time as t")
        if body.t is not None and not test.start_s <= body.t <= end_s:
            raise InputError(f"t must lie within the test, from {test.start_s:.0f} to {end_s:.0f}")
        marker = Marker(t=body.t or end_s, label=body.label)
        test.markers = sorted([*test.markers, marker.model_dump()], key=lambda each: each["t"])
    return _shown(services, caller, test_id)


@router.post("/tests/{test_id}/stop")
def stop_test(test_id: str, caller: Coach, services: TheServices) -> TreadmillTest:
    """The test gets its `session_id` as soon as the gateway has sent the session."""
    with _changing(services, caller, test_id) as (_, test):
        conduct.stop_test(test, services.hub.runs)
    services.intake.tests.notice_change()
    return _shown(services, caller, test_id)


@router.get("/sessions/{session_id}/notices")
def list_sessions_notices(session_id: str, caller: Anyone, database: TheDatabase) -> Page[Notice]:
    """The drift notices that were raised while this session was live."""
    with database.reading() as db:
        return Page(items=notices_of(db, find_session(db, caller, session_id)), next=None)


def _shown(services: Services, caller: Caller, test_id: str) -> TreadmillTest:
    with services.database.reading() as db:
        return present(db, caller.get(db, TreadmillTestRow, test_id), services.hub.runs)


@contextmanager
def _changing(services: Services, caller: Caller, test_id: str) -> Iterator[tuple[Db, TreadmillTestRow]]:
    with services.database.writing() as db:
        yield db, caller.get(db, TreadmillTestRow, test_id)


def _callers_assignment(db: Db, caller: Caller, sensor: str) -> AssignmentRow:
    caller.get(db, SensorRow, sensor)
    held = assignment_at(db, sensor, now())
    if held is None or not caller.sees(db, AssignmentRow, held.id):
        raise Conflict(f"none of your runners has {sensor}; give it to the runner who is to be tested")
    return held
