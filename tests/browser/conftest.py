import pytest

from tests.support.api import serving_api
from tests.support.brokers import running_broker


# Playwright keeps an event loop running, which must be gone before another module's async tests begin.
@pytest.fixture(scope="module")
def browser():
    from tests.support.browser import running_chromium

    with running_chromium() as chromium:
        yield chromium


@pytest.fixture
def broker(browser, tmp_path):
    with running_broker("embedded", tmp_path) as running:
        yield running


@pytest.fixture
def api(broker, tmp_path):
    with serving_api(tmp_path / "server", broker.address) as client:
        yield client


@pytest.fixture
def page(browser, api):
    from tests.support.browser import checked_page

    with checked_page(browser, api.url) as page:
        yield page
