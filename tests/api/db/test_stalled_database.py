import os
import time
from contextlib import ExitStack

import pytest

from tests.support.api import serving_api, wait_for
from tests.support.brokers import running_broker

pytestmark = pytest.mark.slow


def test_the_server_outlasts_a_spell_with_no_free_connection(tmp_path):
    with (
        running_broker("embedded", tmp_path) as broker,
        serving_api(tmp_path / "data", broker.address) as api,
    ):
        engine = api.database.engine
        with ExitStack() as held:
            for _ in range(engine.pool.size() + engine.pool._max_overflow):
                held.enter_context(engine.connect())
            engine.pool._timeout = 0.05
            wait_for(lambda: api.get(f"{api.url}/healthz").status_code == 503)
            assert api.get("/teams").status_code == 503
            time.sleep(2.5)  # Long enough for each loop that looks once a second to be refused.
        assert api.items("/runners", team_id=api.add_team()) == []


def test_a_small_machine_finds_its_broker_again_while_the_database_stalls(tmp_path, monkeypatch):
    for name in ("cpu_count", "process_cpu_count"):
        monkeypatch.setattr(os, name, lambda: 1, raising=False)
    with (
        running_broker("embedded", tmp_path) as broker,
        serving_api(tmp_path / "data", broker.address) as api,
        ExitStack() as held,
    ):
        engine, link = api.database.engine, api.services.broker.link
        engine.pool._timeout = 600
        for _ in range(engine.pool.size() + engine.pool._max_overflow):
            held.enter_context(engine.connect())
        wait_for(lambda: len(engine.pool._pool.not_empty._waiters) >= 4)
        broker.restart()
        assert wait_for(lambda: link.connections == 2)
