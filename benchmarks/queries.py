"""What the dashboard asks most, over HTTP, in a league of 50 teams beside one of 5."""

import gc
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, timed
from stridewatch_api.mqtt.embedded_broker import EmbeddedBroker
from tests.support.api import Client, serving_api
from tests.support.league import FIRST_RUNNER, FIRST_TEAM, add_first_team, copy_first_team, noting_queries
from tests.support.postgres import running_postgres

RUNNERS, RUNS = 25, 80
FEW_TEAMS, MANY_TEAMS = 5, 50
MOST_RATIO = 1.5
LONGEST_P95_S = 0.05
ROUNDS = 80

# A team from the middle of the league: the first one's rows lie together, as no real team's do.
_TEAM = "team-0003"
_RUNNER = FIRST_RUNNER.replace(FIRST_TEAM, _TEAM)
REQUESTS = {
    f"Team status ({RUNNERS} runners)": f"/teams/{_TEAM}/status",
    f"Runner history ({RUNS} sessions)": f"/runners/{_RUNNER}/sessions",
    "Runner's baseline": f"/runners/{_RUNNER}/baseline",
    "Team's flags": f"/flags?team_id={_TEAM}&superseded=false",
}


@dataclass(frozen=True)
class Cost:
    """Of one request, each figure the larger of a coach's and an admin's."""

    p95_s: float
    median_s: float
    queries: int

    def __str__(self) -> str:
        return f"p95 {1e3 * self.p95_s:.1f} ms, median {1e3 * self.median_s:.1f} ms, {self.queries} queries"


def run() -> list[Row]:
    with EmbeddedBroker() as broker:
        rows = _rows("SQLite", broker, None)
        with running_postgres() as postgres:
            return rows + _rows("PostgreSQL", broker, postgres.new_database())


def _rows(kind: str, broker: EmbeddedBroker, database_url: str | None) -> list[Row]:
    with _first_team_served(broker, database_url) as admin:
        few, many = (_costs_in_league(admin, teams) for teams in (FEW_TEAMS, MANY_TEAMS))
    return [_row(f"{name}, {kind}", few[name], many[name]) for name in REQUESTS]


@contextmanager
def _first_team_served(broker: EmbeddedBroker, database_url: str | None) -> Iterator[Client]:
    with (
        tempfile.TemporaryDirectory() as folder,
        serving_api(Path(folder), broker.address, database_url) as admin,
    ):
        with admin.database.writing() as db:
            add_first_team(db, runners=RUNNERS, runs=RUNS)
        gc.collect()
        gc.freeze()  # As `serve` does.
        yield admin


def _costs_in_league(admin: Client, teams: int) -> dict[str, Cost]:
    with admin.database.writing() as db:
        copy_first_team(db, until_teams=teams)
    with admin.as_role("coach", team_id=_TEAM) as coach:
        return {name: _cost(admin, coach, path) for name, path in REQUESTS.items()}


def _cost(admin: Client, coach: Client, path: str) -> Cost:
    p95s_s, medians_s, query_counts = [], [], []
    for client in (coach, admin):
        with noting_queries(admin.database) as queries:
            _ask(client, path)
        query_counts.append(len(queries))
        timing = timed(partial(_ask, client, path), runs=ROUNDS)
        p95s_s.append(float(np.percentile(timing.runs_s, 95)))
        medians_s.append(timing.median_s)
    return Cost(max(p95s_s), max(medians_s), max(query_counts))


def _ask(client: Client, path: str) -> None:
    client.get(path).raise_for_status()


def _row(work: str, few: Cost, many: Cost) -> Row:
    ratio = many.p95_s / few.p95_s
    return Row(
        work=f"{work}, {MANY_TEAMS * RUNNERS * RUNS:,} sessions",
        beside=f"{FEW_TEAMS * RUNNERS * RUNS:,} sessions ({few})",
        result=f"**{ratio:.2f} times as long** ({many})",
        target=f"at most {MOST_RATIO:g} times; {1e3 * LONGEST_P95_S:.0f} ms; no more queries",
        met=ratio <= MOST_RATIO and many.p95_s <= LONGEST_P95_S and many.queries == few.queries,
    )
