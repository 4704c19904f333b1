"""What a browser is allowed to do with our responses."""

import re

import pytest

from tests.support.api import ADMIN_TOKEN

pytestmark = pytest.mark.parametrize("shared_api", ["sqlite"], indirect=True)


def policy_of(response):
    directives = [part.split() for part in response.headers["content-security-policy"].split(";")]
    assert len(directives) == len({name for name, *_ in directives})
    return {name: set(sources) for name, *sources in directives}


def test_every_kind_of_response_carries_a_strict_policy(api):
    team = api.add_team()
    runner = api.add_runner(team_id=team)
    pages = ["/", "/sign-in", "/pain", "/docs", "/static/index.html"]
    pages += [
        f"/api/v1/teams/{team}/season-report?format=html",
        f"/api/v1/runners/{runner}/report?format=html",
    ]
    others = ["/healthz", "/openapi.json", "/nowhere", "/static/nothing", "/api/v1/sessions?format=csv"]
    for path in [*pages, *others]:
        response = api.get(api.url + path)
        assert response.headers["content-type"].startswith("text/html") == (path in pages), path
        policy = policy_of(response)
        assert policy["default-src"] == policy["frame-ancestors"] == policy["base-uri"] == {"'none'"}, path
        assert policy.get("script-src", set()) | policy["form-action"] <= {"'self'", "'none'"}, path
        assert set().union(*policy.values()) <= {"'none'", "'self'", "data:", "'unsafe-inline'", "'script'"}
        assert response.headers["x-content-type-options"] == "nosniff"
        assert response.headers["cache-control"] in ("no-store", "no-cache")


def test_no_other_site_is_invited_to_read(api):
    asking = {"Origin": "http://127.0.0.1:1", "Access-Control-Request-Method": "POST"}
    for response in (api.options("/teams", headers=asking), api.get("/teams", headers=asking)):
        assert not [name for name in response.headers if name.startswith("access-control-")]


@pytest.mark.slow
def test_swagger_works_under_its_policy(api):
    from tests.support.browser import checked_page, expect, running_chromium

    with running_chromium() as chromium, checked_page(chromium, api.url) as page:
        page.goto(f"{api.url}/docs#/access/read_identity")
        page.get_by_role("button", name="Authorize").first.click()
        page.locator(".auth-container input").fill(ADMIN_TOKEN)
        page.locator(".auth-btn-wrapper .authorize").click()
        page.locator(".auth-btn-wrapper .btn-done").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text(re.compile('"role": "admin"'))
