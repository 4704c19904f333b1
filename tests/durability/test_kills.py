"""Sensors stream while every part is killed, in an order and after waits that a seed decides.

The long form: FAULT_KILLS=200 FAULT_SEED=1 pytest -s tests/durability/test_kills.py
"""

import os
import random
import time
from collections import Counter

import pytest
from sqlalchemy import select

from stridewatch_api.db import RunnerRow, SessionRow, TeamRow, open_database
from stridewatch_api.domain.access import SERVER
from stridewatch_api.domain.roster import assign_sensor
from stridewatch_api.domain.sessions import series_json
from stridewatch_core.records import Series
from stridewatch_drivers import analyze_recording
from stridewatch_drivers.formats import read_recording
from tests.support.api import SEASON_START
from tests.support.installation import running_installation
from tests.support.postgres import DATABASE_KINDS

pytestmark = pytest.mark.slow

KILLS = int(os.environ.get("FAULT_KILLS", "8"))
SEED = int(os.environ.get("FAULT_SEED", "1"))
SENSORS = ("laps-1", "laps-2", "steady")
# The other kills come whenever they come, which is often during a start or a recovery.
SHARE_WHILE_ALL_WORK = 0.6


def devices_of(life):
    """Two sensors that end a session every few seconds, and one that is always in the middle of one.

    Fast sensors' times run ahead of the clock, so under the same ids their lives would overlap.
    """
    laps = ",".join(["run:190,stand:605"] * 200)
    return [
        f"sim:?sensor=life-{life}-laps&count=2&rate=50&speed=300&seed={life}&script={laps}",
        f"sim:?sensor=life-{life}-steady&rate=100&speed=40&seed={life}",
    ]


def give_each_sensor_a_runner(database):
    with database.writing() as db:
        for life in range(1, KILLS // 3 + 3):
            team = TeamRow(name=f"Team {life}")
            for sensor in SENSORS:
                db.add(runner := RunnerRow(name=f"life-{life}-{sensor}", team=team))
                db.flush()
                assign_sensor(db, SERVER, runner.name, runner, since=SEASON_START)


def kill_at_random(parts):
    """A part stays down while up to two others are killed. Returns the count of kills of each."""
    chance = random.Random(SEED)
    victims = [name for _ in range(KILLS) for name in chance.sample(sorted(parts), len(parts))][:KILLS]
    down = []
    for victim in victims:
        while_all_work = chance.random() < SHARE_WHILE_ALL_WORK
        while down and (while_all_work or victim in down or len(down) > 2):
            parts[down.pop(0)].start()
        if while_all_work:
            parts["server"].wait_until_working()
            parts["gateway"].wait_until_working()
        time.sleep(chance.uniform(0, 2))
        parts[victim].kill()
        down.append(victim)
    for name in down:
        parts[name].start()
    return Counter(victims)


def deliver_the_rest(server, gateway):
    gateway.process.terminate()
    gateway.process.wait()
    server.wait_until_working()
    gateway.start("sim:?seconds=1&speed=10")
    assert gateway.process.wait(timeout=280) == 0, gateway.log


def analysed(captures):
    return {
        session.summary.id: (session.summary.model_dump(mode="json"), session.series)
        for path in captures
        for session in analyze_recording(read_recording(path))
    }


@pytest.mark.timeout(300 + 30 * KILLS)
@pytest.mark.parametrize("database_kind", DATABASE_KINDS)
def test_every_session_is_stored_once_with_the_numbers_of_its_capture(database_kind, tmp_path):
    with running_installation(database_kind, tmp_path, devices_of) as parts:
        server, gateway = parts["server"], parts["gateway"]
        with open_database(server.data_dir, server.database_url) as database:
            give_each_sensor_a_runner(database)
        server.start()
        gateway.start()
        kills = kill_at_random(parts)
        deliver_the_rest(server, gateway)

        with open_database(server.data_dir, server.database_url) as database, database.reading() as db:
            rows = db.scalars(select(SessionRow)).all()
            stored = {row.id: (row.summary, Series.model_validate_json(series_json(row))) for row in rows}
            assert all(db.get_one(RunnerRow, row.runner_id).name == row.sensor for row in rows)

    expected = analysed(gateway.folder.glob("captures/*"))
    recovered = gateway.log.count("finishing what was interrupted")
    print(f"\n{database_kind}: kills {dict(kills)}, {len(stored)} sessions, {recovered} captures recovered")
    assert recovered and len(expected) >= len(SENSORS)
    assert stored.keys() == expected.keys()
    assert [name for name in expected if stored[name] != expected[name]] == []
    assert not [*gateway.folder.glob("outbox/*"), *gateway.folder.glob("captures/*.*.swcap")]
    assert "Traceback" not in server.log + gateway.log
