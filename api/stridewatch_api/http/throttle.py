"""Slows the guessing of tokens, one client address at a time.

A token that stridewatch made cannot be guessed, so a right one never waits, whoever shares its address. One
that a person chose takes its turn before it is looked up, or a quick answer would tell right from wrong.
"""

import asyncio
import logging
import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from ipaddress import IPv6Address, IPv6Network, ip_address
from typing import TypeVar

from fastapi import Request

from stridewatch_api.domain.access import sha256_of
from stridewatch_api.errors import NotSignedInError, TooManyGuessesError

FREE_GUESSES = 10
GUESS_EVERY_S = 1.0
MAX_WAIT_S = 5
MAX_CLIENTS = 10_000
MAX_REMEMBERED_GUESSES = 32

_GENERATED_TOKEN = re.compile(r"sw_[\w-]{43}", re.ASCII)

Value = TypeVar("Value")

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _GuessCount:
    """One client's recent guesses.

    `clear_at_s` is when all its guesses will have been paid for, at one for each `GUESS_EVERY_S`.
    """

    clear_at_s: float = 0.0
    is_reported: bool = False
    tried: dict[str, None] = field(default_factory=dict)


class Throttle:
    """Makes each client wait between guesses.

    For the event loop alone. Trying a token again is no guess, so a stale script slows no one.
    """

    def __init__(self) -> None:
        self._clients: dict[str, _GuessCount] = {}

    async def take_turn(self, address: str, secret: str) -> None:
        network = _network_of(address)
        client = self._clients.get(network) or _GuessCount()
        _keep_as_newest(self._clients, network, client, MAX_CLIENTS)
        guess = sha256_of(secret)
        wait_s = 0.0 if guess in client.tried else _book_turn(client, network)
        _keep_as_newest(client.tried, guess, None, MAX_REMEMBERED_GUESSES)
        if wait_s > 0:
            await asyncio.sleep(wait_s)


@asynccontextmanager
async def throttled(request: Request, secret: str | None) -> AsyncIterator[None]:
    """Slow down the look-up of `secret` in this block. It is None for a request that offers no token."""
    throttle: Throttle = request.app.state.throttle
    address = request.client.host if request.client else ""
    is_guessable = secret is not None and not _GENERATED_TOKEN.fullmatch(secret.strip())
    if secret is not None and is_guessable:
        await throttle.take_turn(address, secret)
    try:
        yield
    except NotSignedInError:
        if secret is not None and not is_guessable:
            await throttle.take_turn(address, secret)
        raise


def _book_turn(client: _GuessCount, network: str) -> float:
    now_s = time.monotonic()
    if client.clear_at_s <= now_s:
        client.clear_at_s, client.is_reported = now_s, False
    wait_s = client.clear_at_s - now_s - (FREE_GUESSES - 1) * GUESS_EVERY_S
    if wait_s > MAX_WAIT_S:
        raise TooManyGuessesError(f"too many wrong tokens came from this address; wait {MAX_WAIT_S} s")
    if wait_s > 0 and not client.is_reported:
        client.is_reported = True
        log.warning("many wrong tokens are coming from %r; slowing its attempts", network)
    client.clear_at_s += GUESS_EVERY_S
    return wait_s


def _network_of(address: str) -> str:
    """Give what identifies a client: its address, or its /64, since one IPv6 machine can use all of that."""
    try:
        parsed = ip_address(address)
    except ValueError:
        return "unknown"
    if isinstance(parsed, IPv6Address):
        return str(parsed.ipv4_mapped or IPv6Network((int(parsed), 64), strict=False))
    return address


def _keep_as_newest(recent: dict[str, Value], key: str, value: Value, limit: int) -> None:
    recent.pop(key, None)
    recent[key] = value
    if len(recent) > limit:
        del recent[next(iter(recent))]
