import base64
import hashlib
import hmac
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support.api import assert_problem, wait_for
from tests.support.recent_runs import CHANGED, STEADY, add_recent_runs


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.calls.append((self.path, self.headers, body))
        self.send_response(self.server.answers.pop(0) if self.server.answers else 204)
        self.send_header("location", "/elsewhere")
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def receiver():
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls, server.answers, server.url = [], [], f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.slow
def test_a_new_flag_is_signed_and_sent_until_it_is_delivered(api, receiver):
    receiver.answers += [500, 307]
    secret = api.put("/webhook", json={"url": receiver.url}).json()["secret"]
    runner = api.add_runner()

    add_recent_runs(api, runner, STEADY + CHANGED)

    wait_for(lambda: receiver.calls and api.read("/webhook")["waiting"] == 0)
    assert [path for path, _, _ in receiver.calls] == ["/hook"] * 3
    assert len({(headers["webhook-id"], body) for _, headers, body in receiver.calls}) == 1
    _, headers, body = receiver.calls[-1]
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    expected = hmac.new(base64.b64decode(secret.removeprefix("whsec_")), signed, hashlib.sha256).digest()
    assert headers["webhook-signature"] == "v1," + base64.b64encode(expected).decode()
    assert json.loads(body)["data"]["flag_id"] == api.items("/flags")[0]["id"]
    assert b"Runner 01" not in body and secret not in api.get("/webhook").text


def test_nothing_is_sent_for_old_runs_or_for_flags_opened_while_it_was_off(api, receiver):
    add_recent_runs(api, api.add_runner(), STEADY + CHANGED)
    api.put("/webhook", json={"url": receiver.url})
    add_recent_runs(api, api.add_runner("Runner 02"), STEADY + CHANGED, last_days_ago=10)

    assert len(api.items("/flags")) == 2
    assert api.read("/webhook") == {"url": receiver.url, "waiting": 0, "last_error": None}
    assert receiver.calls == []


def test_a_failing_call_is_shown_and_turning_it_off_drops_it(api, receiver):
    receiver.answers += [503] * 20
    api.put("/webhook", json={"url": receiver.url})
    add_recent_runs(api, api.add_runner(), STEADY + CHANGED)
    assert "503" in wait_for(lambda: api.read("/webhook")["last_error"])
    api.delete("/webhook")
    assert api.read("/webhook") == {"url": None, "waiting": 0, "last_error": None}


def test_only_the_admin_sets_it_and_only_to_a_web_address(api, receiver):
    coach = api.as_role("coach", team_id=api.add_team())
    assert_problem(coach.put("/webhook", json={"url": receiver.url}), 403)
    assert_problem(api.put("/webhook", json={"url": "not an address"}), 422, "url")
