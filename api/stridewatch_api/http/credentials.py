"""From a request's bearer token or cookie to its caller."""

import re
from urllib.parse import urlsplit

from fastapi import Request
from sqlalchemy import bindparam, select

from stridewatch_api.db import NOW, Database, Db, RunnerRow, SignInRow, TokenRow
from stridewatch_api.domain.access import STILL_WORKS, Caller, sha256_of
from stridewatch_api.errors import Forbidden, NotSignedIn

ONLY_FOR_PAIN = "a pain link can only report its runner's pain; ask a coach for a token"

_WORKING = select(TokenRow).where(STILL_WORKS)
_BY_SECRET = _WORKING.where(TokenRow.sha256 == bindparam("sha256"))
_BY_COOKIE = _WORKING.join(SignInRow).where(
    SignInRow.sha256 == bindparam("sha256"), SignInRow.expires_at > NOW
)


def identify(database: Database, request: Request) -> Caller:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    with database.reading() as db:
        if scheme.lower() == "bearer":
            caller = caller_of(db, token_with_secret(db, secret))
            _confine_pain_link(caller, request)
            return caller
        cookie = request.cookies.get(cookie_name(request))
        if cookie is None:
            raise NotSignedIn("send a token as 'Authorization: Bearer TOKEN', or open a sign-in link")
        if request.method not in ("GET", "HEAD"):
            require_own_page(request)
        return caller_of(db, _token_with_cookie(db, cookie))


def token_with_secret(db: Db, secret: str) -> TokenRow:
    token = db.scalar(_BY_SECRET, {"sha256": sha256_of(secret.strip())})
    if token is None:
        raise NotSignedIn("the token is wrong, has expired or was revoked; ask for a new one")
    return token


def caller_of(db: Db, token: TokenRow) -> Caller:
    name = token.name or token.role
    if token.runner_id is None:
        return Caller(token.role, name, token.team_id)
    runner = db.get_one(RunnerRow, token.runner_id)
    return Caller(token.role, name, runner.team_id, runner.id, runner.name)


def cookie_name(request: Request) -> str:
    """Browsers share cookies between the ports of a host, and two servers must not sign each other out."""
    port = request.headers.get("host", "").rpartition(":")[2]
    return f"stridewatch_{port}" if port.isascii() and port.isdigit() else "stridewatch"


def require_own_page(request: Request) -> None:
    """Stops cross-site request forgery, by two headers that a page cannot set."""
    if site := request.headers.get("sec-fetch-site"):
        is_own = site == "same-origin"
    else:
        # Over plain HTTP browsers send only Origin.
        try:
            is_own = urlsplit(request.headers.get("origin", "")).netloc == request.headers.get("host")
        except ValueError:
            is_own = False
    if not is_own:
        raise Forbidden("a cookie makes changes only from this server's own pages; use a bearer token")


def _confine_pain_link(caller: Caller, request: Request) -> None:
    """Such a token lies about in bookmarks and on paper, so every route is closed to it but these."""
    allowed = {("GET", "/api/v1/me"), ("POST", f"/api/v1/runners/{caller.runner_id}/pain-reports")}
    is_undo = re.fullmatch(r"/api/v1/pain-reports/[^/]+/undo", request.scope["path"])
    if caller.role == "pain" and (request.method, request.scope["path"]) not in allowed and not is_undo:
        raise Forbidden(ONLY_FOR_PAIN)


def _token_with_cookie(db: Db, cookie: str) -> TokenRow:
    token = db.scalar(_BY_COOKIE, {"sha256": sha256_of(cookie)})
    if token is None:
        raise NotSignedIn("this browser's sign-in has ended; sign in again")
    return token
