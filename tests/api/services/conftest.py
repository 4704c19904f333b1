from contextlib import closing

import pytest

from tests.support.live import Belt


@pytest.fixture
def belt(api):
    with closing(Belt(api, api.broker.address)) as belt:
        yield belt
