"""What the dashboard asks most, over HTTP, in a league of 50 teams beside one of 5."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, Timing, timed_in_turns
from stridewatch_api.db import Database
from stridewatch_api.mqtt import EmbeddedBroker
from stridewatch_runtime import BrokerAddress
from tests.support.api import Client, serving_api
from tests.support.league import FIRST_RUNNER, FIRST_TEAM, add_first_team, copy_first_team, noting_queries
from tests.support.postgres import running_postgres
from tests.support.served import serving

RUNNERS, RUNS = 25, 80
FEW_TEAMS, MANY_TEAMS = 5, 50
MOST_RATIO = 1.5
LONGEST_P95_S = 0.05
ROUNDS = 100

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
class League:
    """A server in a process of its own. `queries` has the number that each path takes."""

    coach: Client
    admin: Client
    queries: dict[str, int]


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
        rows = _rows("SQLite", broker.address, None, None)
        with running_postgres() as postgres:
            return rows + _rows(
                "PostgreSQL", broker.address, postgres.new_database(), postgres.new_database()
            )


def _rows(kind: str, broker: BrokerAddress, few_url: str | None, many_url: str | None) -> list[Row]:
    with _league(FEW_TEAMS, broker, few_url) as few, _league(MANY_TEAMS, broker, many_url) as many:
        return [_row(f"{name}, {kind}", *_costs(path, few, many)) for name, path in REQUESTS.items()]


@contextmanager
def _league(teams: int, broker: BrokerAddress, database_url: str | None) -> Iterator[League]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        # Queries can be counted only in this process, so they are counted before the timed server starts.
        with serving_api(folder / "data", broker, database_url) as admin:
            _fill(admin.database, teams)
            with admin.as_role("coach", team_id=_TEAM) as coach:
                queries = {path: _count_queries(admin, coach, path) for path in REQUESTS.values()}
        database_options = ["--database", database_url] if database_url else []
        admin = stack.enter_context(serving(folder, "--broker", str(broker), *database_options)).api
        yield League(stack.enter_context(admin.as_role("coach", team_id=_TEAM)), admin, queries)


def _fill(database: Database, teams: int) -> None:
    with database.writing() as db:
        add_first_team(db, runners=RUNNERS, runs=RUNS)
        copy_first_team(db, until_teams=teams)
    if database.sqlite_path is None:
        # Or PostgreSQL would do this of its own accord while it is being timed.
        with database.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.exec_driver_sql("VACUUM ANALYZE")


def _count_queries(admin: Client, coach: Client, path: str) -> int:
    counts = []
    for client in (coach, admin):
        with noting_queries(admin.database) as queries:
            _ask(client, path)
        counts.append(len(queries))
    return max(counts)


def _costs(path: str, few: League, many: League) -> tuple[Cost, Cost]:
    clients = (few.coach, many.coach, few.admin, many.admin)
    timings = timed_in_turns(*(partial(_ask, client, path) for client in clients), runs=ROUNDS)
    return _cost(timings[0::2], few.queries[path]), _cost(timings[1::2], many.queries[path])


def _cost(timings: list[Timing], queries: int) -> Cost:
    p95_s = max(float(np.percentile(timing.runs_s, 95)) for timing in timings)
    return Cost(p95_s, max(timing.median_s for timing in timings), queries)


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
