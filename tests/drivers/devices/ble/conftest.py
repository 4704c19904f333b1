import pytest


@pytest.fixture
async def bluez():
    # Imported here because it skips where there is no D-Bus, and the decoders' tests need none.
    from tests.support.bluez import fake_bluez

    async with fake_bluez() as fake:
        yield fake
