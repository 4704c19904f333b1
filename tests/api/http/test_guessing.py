"""Wrong tokens are slowed. A proxy on the server's machine may name the client, and these tests do."""

import itertools
import secrets
import time

import pytest

from stridewatch_api.domain.access import new_secret
from stridewatch_api.http import throttle
from stridewatch_api.http.throttle import FREE_GUESSES
from tests.support.api import ADMIN_TOKEN, Client, assert_problem

_NUMBERS = itertools.count(1)


def new_address():
    return f"192.0.2.{next(_NUMBERS)}"


pytestmark = pytest.mark.parametrize("shared_api", ["sqlite"], indirect=True)


@pytest.fixture
def slow_refill(monkeypatch):
    """No turn comes round again within the test, however slowly it runs."""
    monkeypatch.setattr(throttle, "GUESS_EVERY_S", 3600)


@pytest.fixture(params=["bearer", "sign-in"])
def attempt(api, request):
    def attempt(token, address):
        headers = {"X-Forwarded-For": address}
        if request.param == "bearer":
            return stranger.get("/me", headers=headers | {"Authorization": f"Bearer {token}"})
        return stranger.post("/sign-in", json={"token": token}, headers=headers)

    with Client(api.url, None) as stranger:
        yield attempt


def use_up_guesses(attempt, address, make_guess=secrets.token_hex):
    for _ in range(FREE_GUESSES):
        assert_problem(attempt(make_guess(), address), 401)


@pytest.mark.parametrize("make_guess", [secrets.token_hex, new_secret])
def test_a_guesser_is_turned_away_and_no_one_else_is(attempt, slow_refill, make_guess):
    address = new_address()
    use_up_guesses(attempt, address, make_guess)
    refusal = attempt(make_guess(), address)
    assert_problem(refusal, 429, "too many wrong tokens")
    assert refusal.headers["retry-after"] == "5"
    assert attempt(ADMIN_TOKEN, new_address()).status_code == 200


def test_guessing_a_chosen_token_right_looks_no_different(attempt, slow_refill):
    address = new_address()
    use_up_guesses(attempt, address)
    assert_problem(attempt(ADMIN_TOKEN, address), 429)


def test_those_who_share_the_guessers_address_still_get_in(api, attempt, slow_refill):
    address, made_by_us = new_address(), api.create("/tokens", role="admin")["token"]
    assert attempt(ADMIN_TOKEN, address).status_code == 200
    statuses = [attempt(secrets.token_hex(), address).status_code for _ in range(FREE_GUESSES)]
    assert statuses[-1] == 429
    assert [attempt(token, address).status_code for token in (made_by_us, ADMIN_TOKEN)] == [200, 200]


def test_one_stale_token_is_no_guess(attempt, slow_refill):
    address = new_address()
    assert {attempt("stale", address).status_code for _ in range(2 * FREE_GUESSES)} == {401}


def test_an_ipv6_machine_gains_nothing_by_changing_its_address(attempt, slow_refill):
    network = f"2001:db8:{next(_NUMBERS)}"
    statuses = [attempt(f"guess-{n}", f"{network}::{n}").status_code for n in range(FREE_GUESSES + 1)]
    assert statuses == [401] * FREE_GUESSES + [429]


def test_a_patient_guesser_is_held_to_the_rate(attempt, monkeypatch):
    monkeypatch.setattr(throttle, "GUESS_EVERY_S", 0.1)
    address, began_s = new_address(), time.monotonic()
    assert {attempt(f"guess-{n}", address).status_code for n in range(FREE_GUESSES + 4)} == {401}
    assert time.monotonic() - began_s >= 0.39
