import pytest

from tests.support.api import serving_api
from tests.support.brokers import running_broker


@pytest.fixture
def broker(tmp_path):
    """A new one each time, since amqtt hands one test's retained status to the next test's clients."""
    with running_broker("embedded", tmp_path) as running:
        yield running


@pytest.fixture
def api(tmp_path, broker, database_url):
    """A new server on each kind of database. `options` points a command at its data."""
    with serving_api(tmp_path / "data", broker.address, database_url) as client:
        client.data_dir, client.database_url = tmp_path / "data", database_url
        client.options = ["--data", client.data_dir, *(["--database", database_url] if database_url else [])]
        yield client
