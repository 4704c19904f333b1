"""Past each limit on a request, the refusal names it, and comes before the rest is sent."""

import http.client
import json
from dataclasses import replace
from urllib.parse import urlsplit

import httpx
import pytest

from stridewatch_api.http import limits
from stridewatch_api.http.routes.uploads import RecordingForm
from tests.support.api import ADMIN_TOKEN, Client, assert_problem, posted_run

JSON = {"Content-Type": "application/json"}
FORM = "multipart/form-data; boundary=x"

pytestmark = pytest.mark.parametrize("shared_api", ["sqlite"], indirect=True)


def answer_to_headers_alone(api, path, media_type, length, token=ADMIN_TOKEN):
    """No body is ever sent, so a server that waited for one would never answer."""
    connection = http.client.HTTPConnection(urlsplit(api.url).netloc, timeout=60)
    headers = {"Authorization": f"Bearer {token}", "Content-Type": media_type, "Content-Length": length}
    connection.request("POST", f"/api/v1{path}", headers=headers)
    with connection.getresponse() as answer:
        response = httpx.Response(answer.status, headers=answer.getheaders(), content=answer.read())
    connection.close()
    return response


@pytest.mark.parametrize(
    ("path", "media_type", "limit_bytes", "words"),
    [
        ("/sign-in", "application/json", 2**20, "1 MiB"),
        ("/teams", "application/json", 2**20, "1 MiB"),
        ("/teams", FORM, 2**20, "1 MiB"),
        ("/tables/roster", FORM, 64 * 2**20, "64 MiB"),
        ("/recordings", FORM, 16 * 2**30, "16 GiB"),
        ("/runners/anyone/recordings", FORM, 16 * 2**30, "16 GiB"),
    ],
)
def test_a_declared_length_is_refused_unread(api, path, media_type, limit_bytes, words):
    assert_problem(answer_to_headers_alone(api, path, media_type, limit_bytes + 1), 413, words)


def test_the_upload_of_a_stranger_or_a_viewer_is_refused_unread(api):
    assert_problem(answer_to_headers_alone(api, "/recordings", FORM, 2**30, "wrong"), 401)
    token = api.create("/tokens", role="viewer", team_id=api.add_team())["token"]
    assert_problem(answer_to_headers_alone(api, "/recordings", FORM, 2**30, token), 403)


def test_a_chunked_body_is_counted(api, monkeypatch):
    fits = b'{"name": "Team A"}'.ljust(limits.MAX_JSON_BYTES)
    assert api.post("/teams", content=iter([fits]), headers=JSON).status_code == 201
    assert_problem(api.post("/teams", content=iter([fits, b" "]), headers=JSON), 413, "1 MiB")

    monkeypatch.setattr(RecordingForm, "limit", replace(RecordingForm.limit, max_bytes=2 * limits.MIB))
    start = b'--x\r\nContent-Disposition: form-data; name="file"; filename="big.csv"\r\n\r\n'
    chunks = iter([start, *[bytes(limits.MIB)] * 3])
    assert_problem(api.post("/recordings", content=chunks, headers={"Content-Type": FORM}), 413, "2 MiB")


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b'{"token": ' + b"[" * 32 + b"]" * 32 + b"}", "nested over 32"),
        (b"[" * 500_000, "nested over 32"),
        (('{"a":' * 40 + "1" + "}" * 40).encode("utf-16"), "nested over 32"),
        (b'{"token": ' + b"[" * 31 + b"]" * 31 + b"}", "token: Input should be a valid string"),
        (b'{"token": ' + b"9" * 500_000 + b"}", "absurd length"),
        (b'{"token": "\xff"}', "UTF-8"),
        (b'{"token":\n "cut', "line 2"),
    ],
    ids=range(7),
)
def test_json_that_is_too_deep_or_broken_is_explained(api, body, words):
    assert_problem(Client(api.url, None).post("/sign-in", content=body, headers=JSON), 422, words)


@pytest.mark.parametrize(
    ("form", "status", "words"),
    [
        ({"files": [("file", b"1"), ("file", b"2")]}, 400, "Too many files"),
        ({"files": {"file": b"1"}, "data": dict.fromkeys(map(str, range(33)), "")}, 400, "Too many fields"),
        ({"files": {"file": b"1"}, "data": {"units": "g" * 5000}}, 400, "4KB"),
        ({"files": {"file": b"1"}, "data": {"rate": "20001"}}, 422, "20000"),
        ({"content": b"no form at all", "headers": {"Content-Type": FORM}}, 400, "multipart"),
    ],
)
def test_a_form_is_bounded(api, form, status, words):
    assert_problem(api.post("/recordings", **form), status, words)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"rate_hz": 20_001}, "20000"),
        ({"load_g": 1e300}, "load_g"),
        ({"load_g": "1e300"}, "load_g"),
        ({"ended_at": "2999-01-01T00:00Z"}, "over 7 days"),
        ({"quality": {"notes": ["x" * 10_001]}}, "10,000 characters"),
        ({"quality": {"problems": ["\0"]}}, "NUL"),
    ],
)
def test_a_posted_summary_is_bounded(api, fields, words):
    body = json.dumps(posted_run(**fields))
    assert_problem(api.post(f"/runners/{api.add_runner()}/sessions", content=body, headers=JSON), 422, words)


def test_a_page_is_bounded(api):
    assert api.get("/sessions", params={"limit": 1000}).status_code == 200
    assert_problem(api.get("/sessions", params={"limit": 1001}), 422, "limit", "1000")


def test_endless_headers_are_cut_off(api):
    try:
        outcome = api.get("/me", headers={"X-Padding": "x" * 2**20}).status_code
    except httpx.TransportError:
        outcome = "hung up"
    assert outcome in (400, "hung up")
    assert api.read("/me")["role"] == "admin"
