from contextlib import ExitStack
from functools import cache

import pytest

from stridewatch_api.db import BaseRow, TokenRow
from stridewatch_api.services import ingest_session
from stridewatch_api.services.uploads import pool
from tests.support.api import serving_api, wait_for
from tests.support.brokers import running_broker
from tests.support.postgres import BROKER_BESIDE, DATABASE_KINDS, running_postgres


@pytest.fixture(scope="session")
def shared_apis(tmp_path_factory):
    """Gives the server of a kind of database, started at its first use: one laptop's, or a league's."""

    @cache
    def server_on(kind):
        directory = tmp_path_factory.mktemp("api")
        # The broker first: where it is missing, each test that skips would leave a database running.
        broker = stack.enter_context(running_broker(BROKER_BESIDE[kind], directory))
        url = stack.enter_context(running_postgres()).new_database() if kind == "postgresql" else None
        client = stack.enter_context(serving_api(directory, broker.address, url))
        client.broker, client.data_dir, client.database_url = broker, directory, url
        return client

    with ExitStack() as stack:
        yield server_on


@pytest.fixture(params=DATABASE_KINDS)
def shared_api(request, shared_apis):
    return shared_apis(request.param)


@pytest.fixture
def api(shared_api):
    """The admin's client of a server whose database is empty."""
    with shared_api.database.writing() as db:
        for table in reversed(BaseRow.metadata.sorted_tables):
            is_tokens = table is TokenRow.__table__
            db.execute(table.delete().where(TokenRow.id != "admin") if is_tokens else table.delete())
    return shared_api


@pytest.fixture
def store(api):
    """Stores a session as the intake or an import would, and gives the outcome."""

    def store(session, **options):
        with api.database.writing() as db:
            return ingest_session(db, session, **options).outcome

    return store


@pytest.fixture
def waiting_imports(api, monkeypatch):
    """Uploads stay queued, so that nothing but the test changes the database."""
    monkeypatch.setattr(pool, "MAX_WORKERS", 0)
    # A worker outlives the test that started it by a minute, and would take the upload.
    workers = api.services.workers.workers

    def none_is_left():
        for process in list(workers.values()):
            process.kill()
        return not workers

    wait_for(none_is_left)


@pytest.fixture
def team(api):
    return api.add_team()


@pytest.fixture
def coach(api, team):
    with api.as_role("coach", team_id=team, name="Coach 01") as client:
        yield client


@pytest.fixture
def runner(coach, team):
    return coach.add_runner("Runner 01", team)


@pytest.fixture
def mate(coach, team):
    return coach.add_runner("Runner 02", team)
