import pytest
from sqlalchemy import delete

from stridewatch_api.db import RunRow, SensorRow, SessionRow, TeamRow
from stridewatch_api.domain.scoring import rescore_team
from tests.support.league import FIRST_RUNNER, FIRST_TEAM, add_first_team, copy_first_team, noting_queries

PATHS = [
    f"/teams/{FIRST_TEAM}/status",
    f"/runners/{FIRST_RUNNER}/sessions",
    f"/runners/{FIRST_RUNNER}/baseline",
    f"/flags?team_id={FIRST_TEAM}&superseded=false",
    f"/flags?runner_id={FIRST_RUNNER}",
    f"/sessions?team_id={FIRST_TEAM}&order=newest",
    "/sessions?unassigned=true&order=newest",
]


def queries_of_each_request(api):
    queries = {}
    with api.as_role("coach", team_id=FIRST_TEAM) as coach:
        for role, client in {"coach": coach, "admin": api}.items():
            for path in PATHS:
                with noting_queries(api.database) as queries[role, path]:
                    answer = client.get(path).raise_for_status().json()
                assert queries[role, path] and any(
                    answer.get(key) for key in ("runners", "items", "baselines")
                )
    return queries


def fill(api, *, teams, runners, runs):
    with api.database.writing() as db:
        add_first_team(db, runners=runners, runs=runs)
        copy_first_team(db, until_teams=teams)


def test_the_number_of_queries_does_not_grow_with_teams_runners_sessions_or_flags(api):
    def counts_with(**size):
        with api.database.writing() as db:
            db.execute(delete(TeamRow))
            db.execute(delete(SessionRow))
            db.execute(delete(RunRow))
            db.execute(delete(SensorRow))
        fill(api, **size)
        return {request: len(queries) for request, queries in queries_of_each_request(api).items()}

    assert counts_with(teams=2, runners=1, runs=14) == counts_with(teams=4, runners=7, runs=20)


@pytest.mark.parametrize("shared_api", ["sqlite"], indirect=True)
def test_every_query_finds_its_rows_by_an_index(api):
    fill(api, teams=2, runners=1, runs=14)
    with api.database.engine.connect() as connection:
        steps = [
            (request, step.detail)
            for request, queries in queries_of_each_request(api).items()
            for statement, parameters in queries
            for step in connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {statement}", parameters)
        ]
    assert steps and [each for each in steps if each[1].startswith("SCAN")] == []


def test_a_copied_team_is_as_the_product_would_have_scored_it(api):
    fill(api, teams=2, runners=4, runs=14)
    paths = ["/teams/team-0001/status", "/sessions?team_id=team-0001", "/flags?team_id=team-0001"]
    copied = [api.get(path).raise_for_status().json() for path in paths]
    with api.database.writing() as db:
        rescore_team(db, "team-0001")
    assert [api.get(path).json() for path in paths] == copied
    assert len(copied[1]["items"]) == 4 * 14 and copied[2]["items"]
