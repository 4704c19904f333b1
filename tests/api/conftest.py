import os

import pytest

from stridewatch_api.database.columns import Row
from stridewatch_api.database.tables import TokenRow
from stridewatch_api.sessions.storing import store_session
from tests.support.api import serving_api
from tests.support.brokers import running_broker


@pytest.fixture(scope="session")
def shared_api(tmp_path_factory):
    """On SQLite, unless TEST_DATABASE_URL names a PostgreSQL database that may be emptied."""
    directory, url = tmp_path_factory.mktemp("api"), os.environ.get("TEST_DATABASE_URL")
    with (
        running_broker("embedded", directory) as broker,
        serving_api(directory, broker.address, url) as client,
    ):
        client.broker = broker
        yield client


@pytest.fixture
def api(shared_api):
    """The admin's client of a server whose database is empty."""
    with shared_api.database.writing() as db:
        for table in reversed(Row.metadata.sorted_tables):
            is_tokens = table is TokenRow.__table__
            db.execute(table.delete().where(TokenRow.id != "admin") if is_tokens else table.delete())
    return shared_api


@pytest.fixture
def store(api):
    """Stores a session as the intake or an import would, and gives the outcome."""

    def store(session, **options):
        with api.database.writing() as db:
            return store_session(db, session, **options).outcome

    return store
