import pytest

from stridewatch_drivers.devices import open_device
from stridewatch_gateway import Gateway
from stridewatch_gateway import gateway as gateway_module
from stridewatch_gateway.storage import GatewayStorage
from tests.support.brokers import BROKER_KINDS, running_broker
from tests.support.gateways import NAME


@pytest.fixture(params=BROKER_KINDS)
def each_broker(request, tmp_path):
    with running_broker(request.param, tmp_path) as broker:
        yield broker


@pytest.fixture
def broker(tmp_path):
    with running_broker("embedded", tmp_path) as broker:
        yield broker


@pytest.fixture
def make_gateway(tmp_path, monkeypatch):
    """Takes URIs, or devices that the test has made."""

    def make(broker, *devices, **options):
        opened = {
            str(device): open_device(device) if isinstance(device, str) else device for device in devices
        }
        monkeypatch.setattr(gateway_module, "open_device", opened.get)
        return Gateway(broker.address, list(opened), tmp_path / "data", NAME, **options)

    return make


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "data" / "gateways" / NAME
    for part in ("outbox", "captures"):
        (path / part).mkdir(parents=True)
    return path


@pytest.fixture
def storage(folder):
    return GatewayStorage(folder, capture_limit_bytes=10**9)
