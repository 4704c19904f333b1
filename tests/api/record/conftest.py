import pytest


@pytest.fixture
def team(api):
    return api.add_team()


@pytest.fixture
def coach(api, team):
    with api.as_role("coach", team_id=team, name="Coach 01") as client:
        yield client


@pytest.fixture
def runner(coach, team):
    return coach.add_runner("Runner 01", team)


@pytest.fixture
def mate(coach, team):
    return coach.add_runner("Runner 02", team)
