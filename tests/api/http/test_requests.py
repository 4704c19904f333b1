"""What a programmer gets wrong at first, and pages of other sites."""

import httpx
import pytest

from stridewatch_api.http import checked_origin, create_app, with_cors
from stridewatch_core import InputError
from tests.support.api import ADMIN_TOKEN, assert_problem, posted_run

pytestmark = pytest.mark.parametrize("shared_api", ["sqlite"], indirect=True)


def test_no_part_of_a_query_is_ignored(api):
    assert_problem(api.get("/sessions?runner=a"), 422, "'runner'", "runner_id")
    assert_problem(api.get("/sessions?status=alert&status=watch"), 422, "more than once")
    assert api.read("/sessions", format="json", status="alert", limit=5, _=1)["items"] == []


@pytest.mark.parametrize(
    "path", ["/runners?team_id=", "/flags?team_id=", "/flags?runner_id=", "/assignments?runner_id="]
)
def test_a_filter_that_names_no_one_is_not_found(api, path):
    assert_problem(api.get(f"{path}nope"), 404, "'nope'")


def test_an_offset_need_not_be_escaped(api):
    api.create(f"/runners/{api.add_runner()}/sessions", **posted_run(started_at="2025-09-01T07:00:00Z"))
    for since, count in {"07:30:00+01:00": 1, "07:30:00.5+0100": 1, "07:30-01:00": 0}.items():
        assert len(api.get(f"/sessions?since=2025-09-01T{since}").json()["items"]) == count


def test_a_wrong_route_method_or_content_type_names_the_right_one(api):
    assert_problem(api.get(f"{api.url}/teams"), 404, "/api/v1")
    assert api.put("/teams").headers["allow"] == "GET, POST"
    assert_problem(api.post("/teams", content='{"name": "Team A"}'), 422, "Content-Type")


def test_the_teams_status_gives_every_time_in_utc(api):
    team = api.add_team()
    run = posted_run(started_at="2025-09-01T08:00:00+01:00")
    api.create(f"/runners/{api.add_runner(team_id=team)}/sessions", **run)
    [row] = api.read(f"/teams/{team}/status")["runners"]
    assert (
        row["last_session"]["started_at"] == row["trend"][0]["started_at"] == "2025-09-01T07:00:00.000+00:00"
    )


def test_no_schema_is_named_after_a_module(api):
    names = api.get(f"{api.url}/openapi.json").json()["components"]["schemas"]
    assert "StoredSession" in names and not [name for name in names if "stridewatch" in name]


async def test_only_an_allowed_site_may_read_answers_and_never_with_a_cookie(api):
    site = checked_origin("--allow-origin", "HTTPS://Coach.example:443/")
    transport = httpx.ASGITransport(with_cors([site], create_app(api.services)))
    asking = {"Access-Control-Request-Method": "PATCH", "Access-Control-Request-Headers": "authorization"}
    async with httpx.AsyncClient(transport=transport, base_url=f"{api.url}/api/v1") as browser:
        for origin, expected in {"https://coach.example": site, "https://other.example": None}.items():
            answers = [
                await browser.options("/teams", headers={"Origin": origin, **asking}),
                await browser.get("/teams", headers={"Origin": origin}),
                await browser.get(
                    "/teams", headers={"Origin": origin, "Authorization": f"Bearer {ADMIN_TOKEN}"}
                ),
            ]
            assert [each.status_code for each in answers] == [200 if expected else 400, 401, 200]
            assert {each.headers.get("access-control-allow-origin") for each in answers} == {expected}
            assert not any("access-control-allow-credentials" in each.headers for each in answers)
    with pytest.raises(InputError, match="--allow-origin"):
        checked_origin("--allow-origin", "https://*.example")
