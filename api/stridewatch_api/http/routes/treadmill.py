"""Routes for treadmill tests and drift notices."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import Response

from stridewatch_api.db import Db, RunnerRow, TreadmillTestRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.exports import table_file
from stridewatch_api.domain.sessions import find_session
from stridewatch_api.domain.treadmill import (
    STAGE_COLUMNS,
    NewMarker,
    NewStage,
    NewTest,
    TreadmillTest,
    add_stage,
    begin_test,
    notices_of,
    place_marker,
    stage_records,
    stop_treadmill_test,
    treadmill_test_view,
)
from stridewatch_api.http.downloads import ALSO_CSV, JsonOrCsv, as_attachment
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Authenticated, Coach, DatabaseDep, ServicesDep, guarded_router
from stridewatch_api.services import Services
from stridewatch_core.records import Notice
from stridewatch_core.treadmill import PROTOCOLS, Protocol

router = guarded_router("treadmill")


@router.get("/protocols")
def list_protocols() -> Page[Protocol]:
    """List the built-in protocols, the default first. A test can also be given one of its own."""
    return Page(items=list(PROTOCOLS.values()), next=None)


@router.post("/tests", status_code=201)
def start_test(body: NewTest, caller: Coach, services: ServicesDep) -> TreadmillTest:
    """Start a test, which ends the sensor's session. A gateway out of reach is told on its return."""
    with services.database.writing() as db:
        test_id = begin_test(db, caller, body, services.hub.runs).id
    services.broker.tests_changed()
    return _shown(services, caller, test_id)


@router.get("/tests")
def list_tests(
    caller: Authenticated,
    services: ServicesDep,
    paging: Paging,
    runner_id: str | None = None,
    sensor: str | None = None,
) -> Page[TreadmillTest]:
    """List treadmill tests, oldest first."""
    query = caller.select(TreadmillTestRow)
    with services.database.reading() as db:
        if runner_id is not None:
            query = query.filter_by(runner_id=caller.get(db, RunnerRow, runner_id).id)
        if sensor is not None:
            query = query.filter_by(sensor=sensor)
        order = (TreadmillTestRow.started_at, TreadmillTestRow.id)
        return paging.fetch(db, query, order, lambda test: treadmill_test_view(db, test, services.hub.runs))


@router.get("/tests/{test_id}", response_model=TreadmillTest, responses=ALSO_CSV)
def read_test(
    test_id: str, caller: Authenticated, services: ServicesDep, output: JsonOrCsv = "json"
) -> TreadmillTest | Response:
    """Give a test with its results. As CSV it is the table of its stages."""
    test = _shown(services, caller, test_id)
    if output == "json":
        return test
    with services.database.reading() as db:
        records = stage_records(test, caller.get(db, RunnerRow, test.runner_id))
        return as_attachment(f"stages-{test.id}.csv", table_file(STAGE_COLUMNS, records), "text/csv")


@router.post("/tests/{test_id}/stages")
def begin_stage(
    test_id: str, caller: Coach, services: ServicesDep, body: NewStage | None = None
) -> TreadmillTest:
    """Begin the next stage. The stages so far are kept, and from now on only this route begins one."""
    with _changing(services, caller, test_id) as (db, test):
        add_stage(db, test, body.speed_kmh if body else None, services.hub.runs)
    return _shown(services, caller, test_id)


@router.post("/tests/{test_id}/markers")
def add_marker(test_id: str, caller: Coach, services: ServicesDep, body: NewMarker) -> TreadmillTest:
    """Mark a moment of the test. With `t`, a marker can also be added afterwards."""
    with _changing(services, caller, test_id) as (_, test):
        place_marker(test, body, services.hub.runs)
    return _shown(services, caller, test_id)


@router.post("/tests/{test_id}/stop")
def stop_test(test_id: str, caller: Coach, services: ServicesDep) -> TreadmillTest:
    """Stop a test. It gets its `session_id` as soon as the gateway has sent the session."""
    with _changing(services, caller, test_id) as (_, test):
        stop_treadmill_test(test, services.hub.runs)
    services.broker.tests_changed()
    return _shown(services, caller, test_id)


@router.get("/sessions/{session_id}/notices")
def list_sessions_notices(session_id: str, caller: Authenticated, database: DatabaseDep) -> Page[Notice]:
    """List the drift notices that were raised while this session was live."""
    with database.reading() as db:
        return Page(items=notices_of(db, find_session(db, caller, session_id)), next=None)


def _shown(services: Services, caller: Caller, test_id: str) -> TreadmillTest:
    with services.database.reading() as db:
        return treadmill_test_view(db, caller.get(db, TreadmillTestRow, test_id), services.hub.runs)


@contextmanager
def _changing(services: Services, caller: Caller, test_id: str) -> Iterator[tuple[Db, TreadmillTestRow]]:
    with services.database.writing() as db:
        yield db, caller.get(db, TreadmillTestRow, test_id)
