import re

import pytest
import segno

from stridewatch_api.http import checked_origin
from stridewatch_core import InputError
from tests.support.api import Client, assert_problem

REPORT = {"date": "2025-09-02", "location": "left shin", "level": 3, "sought_treatment": False}


@pytest.fixture
def runner_id(api):
    return api.add_runner()


def test_a_pain_links_token_reports_its_runners_pain_and_does_nothing_else(api, runner_id):
    link = api.create(f"/runners/{runner_id}/pain-links")
    token = link["url"].partition("/pain#")[2]
    phone = Client(api.url, token)
    assert phone.read("/me")["runner_name"] == "Runner 01"
    phone.create(f"/runners/{runner_id}/pain-reports", **REPORT)
    assert [report["level"] for report in api.items(f"/runners/{runner_id}/pain-reports")] == [3]

    assert_problem(phone.post(f"/runners/{api.add_runner()}/pain-reports", json=REPORT), 403)
    allowed = {
        ("get", "/api/v1/me"),
        ("post", "/api/v1/runners/{runner_id}/pain-reports"),
        ("get", "/healthz"),
    }
    for path, methods in api.get(f"{api.url}/openapi.json").json()["paths"].items():
        for method in (method for method in methods if (method, path) not in allowed):
            url = api.url + re.sub(r"{.*?}", runner_id, path)
            assert_problem(phone.request(method, url, json={"token": token}), 403, "pain link")

    api.delete(f"/tokens/{link['token_id']}")
    assert_problem(phone.get("/me"), 401)


def test_the_link_uses_the_public_address_and_says_when_there_is_none(api, runner_id, monkeypatch):
    link = api.create(f"/runners/{runner_id}/pain-links")
    assert link["url"].startswith(f"{api.url}/pain#") and not link["reachable"]

    monkeypatch.setattr(api.services, "public_url", "https://team.example")
    link = api.create(f"/runners/{runner_id}/pain-links")
    assert link["url"].startswith("https://team.example/pain#") and link["reachable"]
    assert [bytearray(map(int, row)) for row in link["qr"]] == list(segno.make(link["url"], error="m").matrix)


@pytest.mark.parametrize(
    "text", ["team.example", "ftp://team.example", "https://team.example/runs", "https://"]
)
def test_a_public_address_that_would_give_dead_links_is_refused(text):
    with pytest.raises(InputError, match="--public-url"):
        checked_origin("--public-url", text)


def test_a_public_address_is_taken_as_people_paste_it():
    assert checked_origin("--public-url", " HTTPS://Team.example:8443/ ") == "https://team.example:8443"
