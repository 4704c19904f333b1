import pytest

from stridewatch_api.uploads import pool


@pytest.fixture
def waiting_imports(monkeypatch):
    """Uploads stay queued, so that nothing but the test changes the database."""
    monkeypatch.setattr(pool, "MOST_WORKERS", 0)
