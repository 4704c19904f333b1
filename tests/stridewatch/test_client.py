import io
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from stridewatch.client import Client, RequestRefusedError
from stridewatch_core import InputError, OutageError, addressing
from tests.support.api import ADMIN_TOKEN, serving_api
from tests.support.brokers import free_port, running_broker
from tests.support.command import assert_refused, run_here

PROBLEM = "application/problem+json"
AMBIGUOUS_DATES = b"runner,date,pain\nRunner 01,01/02/2025,3\n"


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with running_broker("embedded", folder) as broker, serving_api(folder / "data", broker.address) as api:
        yield api.url


@pytest.fixture
def client(url):
    with Client(url, ADMIN_TOKEN) as client:
        yield client


@contextmanager
def answering(status, content_type, body):
    """The address of a server that gives one answer to every request."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_a_list_keeps_its_filter_on_every_page(client):
    ours, other = (client.post("/teams", {"name": name})["id"] for name in ("Team A", "Team B"))
    for number in range(10):
        client.post("/runners", {"name": f"Runner {number:02}", "team_id": other if number % 2 else ours})
    names = [runner["name"] for runner in client.items("/runners", team_id=ours, limit=2)]
    assert names == ["Runner 00", "Runner 02", "Runner 04", "Runner 06", "Runner 08"]
    assert len(list(client.items("/runners", team_id=None, limit=3))) == 10


@pytest.mark.parametrize("ending", ["/", "/api/v1", "/api/v1/"])
def test_the_address_may_be_the_servers_or_its_apis(url, ending):
    with Client(url + ending, f"{ADMIN_TOKEN}\n") as client:
        assert "items" in client.get("/teams")


def test_a_refusal_has_its_status_and_the_servers_reason(url, client):
    with Client(url, "wrong") as stranger, pytest.raises(RequestRefusedError) as unknown:
        stranger.get("/teams")
    with pytest.raises(RequestRefusedError) as missing:
        client.get("/teams/none")
    with pytest.raises(RequestRefusedError, match="name") as invalid:
        client.post("/teams", {})
    assert [caught.value.status for caught in (unknown, missing, invalid)] == [401, 404, 422]
    assert str(unknown.value).startswith("the server refused: the token is wrong")


def test_the_server_words_its_advice_for_the_caller(client):
    def advice():
        with pytest.raises(RequestRefusedError) as refusal:
            client.upload("/tables/pain-reports", io.BytesIO(AMBIGUOUS_DATES), "pain.csv", {})
        return str(refusal.value)

    assert "date_order=" in advice()
    with addressing("command"):
        assert "--date-order" in advice()


def test_a_server_that_cannot_be_reached_is_an_outage():
    with Client(f"http://127.0.0.1:{free_port()}", "x") as client, pytest.raises(OutageError, match="reach"):
        client.get("/teams")


@pytest.mark.parametrize(
    ("answer", "kind", "words"),
    [
        ((503, PROBLEM, b'{"detail": "the disk is full"}'), OutageError, "the disk is full"),
        ((429, PROBLEM, b'{"detail": "wait 60 s"}'), OutageError, "wait 60 s"),
        ((502, "text/html", b"<h1>Bad Gateway</h1>"), OutageError, "HTTP 502"),
        ((409, PROBLEM, b'{"detail": "not available; try again"}'), RequestRefusedError, "try again"),
        ((404, "text/html", b"<h1>Not Found</h1>"), InputError, "not stridewatch's"),
        ((400, PROBLEM, b"[]"), InputError, "not stridewatch's"),
        ((200, "text/html", b"<h1>Welcome</h1>"), InputError, "not stridewatch's"),
        ((200, "application/json", b"{"), InputError, "not stridewatch's"),
    ],
)
def test_the_status_decides_the_kind_of_error(answer, kind, words):
    with answering(*answer) as url, Client(url, "x") as client, pytest.raises(kind, match=words) as caught:
        client.get("/teams")
    assert type(caught.value) is kind


def test_the_command_ends_an_outage_with_status_2_and_a_short_message():
    with answering(502, "text/html", b"") as url:
        assert_refused(run_here("report", "--server", url, "--token", "x"), "HTTP 502")


@pytest.mark.parametrize(
    ("address", "token", "words"),
    [
        ("127.0.0.1:8000", "x", "http://HOST:PORT"),
        ("http://127.0.0.1:port", "x", "http://HOST:PORT"),
        ("", "x", "http://HOST:PORT"),
        ("http://127.0.0.1", " ", "token"),
        ("http://127.0.0.1", "“x”", "token"),
    ],
)
def test_an_address_or_token_that_could_never_work_is_a_mistake(address, token, words):
    with pytest.raises(InputError, match=words):
        Client(address, token)


def test_the_client_loads_nothing_of_the_server():
    code = "import sys, stridewatch.client; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "httpx" in loaded and not loaded & {"fastapi", "sqlalchemy", "stridewatch_api", "numpy"}
