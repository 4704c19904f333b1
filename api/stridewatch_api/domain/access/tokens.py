"""Tokens, pain links and browsers' sign-ins. Secrets are long and random, so a plain hash is enough."""

import hashlib
import secrets
from datetime import datetime, timedelta
from ipaddress import ip_address
from urllib.parse import quote, urlsplit

from pydantic import BaseModel
from sqlalchemy import and_, bindparam, delete, or_, select

from stridewatch_api.clock import now
from stridewatch_api.db import (
    NOW,
    Db,
    Role,
    RunnerRow,
    SignInRow,
    TeamRow,
    TokenRow,
)
from stridewatch_api.domain.access.caller import Caller
from stridewatch_api.domain.fields import Body, Name, View
from stridewatch_api.errors import ForbiddenError, NotSignedInError
from stridewatch_core import InputError
from stridewatch_core.records import Timestamp

ADMIN_TOKEN_ID = "admin"
TOKEN_IS_VALID = and_(
    TokenRow.revoked_at.is_(None), or_(TokenRow.expires_at.is_(None), TokenRow.expires_at > NOW)
)
_VALID = select(TokenRow).where(TOKEN_IS_VALID)
_BY_SECRET = _VALID.where(TokenRow.sha256 == bindparam("sha256"))
_BY_COOKIE = _VALID.join(SignInRow).where(SignInRow.sha256 == bindparam("sha256"), SignInRow.expires_at > NOW)
SIGN_IN_LIFETIME = timedelta(days=30)
PAIN_LINK_LIFETIME = timedelta(days=365)
ONLY_FOR_PAIN = "a pain link can only report its runner's pain; ask a coach for a token"


class NewToken(Body):
    role: Role
    team_id: str | None = None
    runner_id: str | None = None
    name: Name | None = None
    expires_at: Timestamp | None = None


class Token(View):
    id: str
    role: Role
    team_id: str | None
    runner_id: str | None
    name: str | None
    created_at: Timestamp
    expires_at: Timestamp | None
    revoked_at: Timestamp | None


class IssuedToken(Token):
    token: str


class Identity(View):
    role: Role
    name: str
    team_id: str | None
    runner_id: str | None
    runner_name: str | None


class PainLink(BaseModel):
    """A link by which a runner reports pain.

    `qr` has a text for each row, with 1 for dark, and no quiet zone. `token_id` is for revoking it.

    `reachable` is false if `url` works only on the server's own computer.
    """

    url: str
    qr: list[str]
    reachable: bool
    token_id: str
    expires_at: Timestamp


def new_secret() -> str:
    return f"sw_{secrets.token_urlsafe(32)}"


def sha256_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue_token(
    db: Db,
    role: Role,
    *,
    team_id: str | None = None,
    runner_id: str | None = None,
    name: str | None = None,
    expires_at: datetime | None = None,
) -> tuple[TokenRow, str]:
    """Store a new token, and give it with its secret, which cannot be had again."""
    if (team_id is not None, runner_id is not None) != (
        role in ("coach", "viewer"),
        role in ("runner", "pain"),
    ):
        raise InputError(
            "give a team_id for a coach or viewer, a runner_id for a runner, neither for an admin"
        )
    if expires_at is not None and expires_at <= now():
        raise InputError("expires_at has already passed; give a later time, or none")
    secret = new_secret()
    token = TokenRow(
        sha256=sha256_of(secret),
        role=role,
        team_id=team_id,
        runner_id=runner_id,
        name=name,
        expires_at=expires_at,
    )
    db.add(token)
    db.flush()
    return token, secret


def ensure_admin_token(db: Db, chosen: str | None) -> str | None:
    """Make `chosen` the admin's token. With none chosen and no admin, make one up and return it."""
    if chosen is not None:
        if not (chosen.isascii() and chosen.isprintable()) or chosen != chosen.strip():
            raise InputError("STRIDEWATCH_ADMIN_TOKEN must be plain ASCII with no space at either end")
        if (
            db.scalar(select(TokenRow.role).where(TokenRow.sha256 == sha256_of(chosen), TOKEN_IS_VALID))
            == "admin"
        ):
            return None
    elif db.scalar(select(TokenRow.id).where(TokenRow.role == "admin", TOKEN_IS_VALID).limit(1)):
        return None
    secret = chosen or new_secret()
    db.execute(
        delete(TokenRow).where(or_(TokenRow.id == ADMIN_TOKEN_ID, TokenRow.sha256 == sha256_of(secret)))
    )
    db.add(TokenRow(id=ADMIN_TOKEN_ID, sha256=sha256_of(secret), role="admin"))
    return None if chosen else secret


def token_with_secret(db: Db, secret: str) -> TokenRow:
    token = db.scalar(_BY_SECRET, {"sha256": sha256_of(secret.strip())})
    if token is None:
        raise NotSignedInError("the token is wrong, has expired or was revoked; ask for a new one")
    return token


def caller_of(db: Db, token: TokenRow) -> Caller:
    name = token.name or token.role
    if token.runner_id is None:
        return Caller(token.role, name, token.team_id)
    runner = db.get_one(RunnerRow, token.runner_id)
    return Caller(token.role, name, runner.team_id, runner.id, runner.name)


def token_with_cookie(db: Db, cookie: str) -> TokenRow:
    token = db.scalar(_BY_COOKIE, {"sha256": sha256_of(cookie)})
    if token is None:
        raise NotSignedInError("this browser's sign-in has ended; sign in again")
    return token


def sign_in_link(server_url: str, token: str) -> str:
    """Make a link that signs a browser in.

    The token is in the fragment, which a browser never sends, so that it reaches no log.
    """
    return f"{server_url}/sign-in#{quote(token, safe='')}"


def grant_token(db: Db, caller: Caller, wanted: NewToken) -> IssuedToken:
    """Issue a token on a caller's behalf. A coach can do so for their team's viewers and runners."""
    if caller.role == "coach" and wanted.role in ("admin", "coach"):
        raise ForbiddenError("a coach can make tokens only for viewers and runners; ask the admin")
    if wanted.team_id is not None:
        caller.get(db, TeamRow, wanted.team_id)
    if wanted.runner_id is not None:
        caller.get(db, RunnerRow, wanted.runner_id)
    token, secret = issue_token(db, **dict(wanted))
    return IssuedToken(**dict(Token.model_validate(token)), token=secret)


def issue_pain_link(db: Db, runner: RunnerRow, server_url: str) -> PainLink:
    """Make the link, and its QR code, by which a runner reports pain from a phone."""
    import segno  # Every command that opens the database loads this module.

    expires_at = now() + PAIN_LINK_LIFETIME
    token, secret = issue_token(db, "pain", runner_id=runner.id, name="Pain link", expires_at=expires_at)
    url = f"{server_url}/pain#{secret}"
    return PainLink(
        url=url,
        qr=["".join(map(str, row)) for row in segno.make_qr(url, error="m").matrix],
        reachable=not _is_this_computer(urlsplit(server_url).hostname or ""),
        token_id=token.id,
        expires_at=expires_at,
    )


def start_sign_in(db: Db, token: TokenRow) -> str:
    """Make a cookie that stands for the token, so that no page has to keep the token itself."""
    cookie = new_secret()
    db.execute(delete(SignInRow).where(SignInRow.expires_at < now()))
    db.add(SignInRow(sha256=sha256_of(cookie), token_id=token.id, expires_at=now() + SIGN_IN_LIFETIME))
    return cookie


def end_sign_in(db: Db, cookie: str) -> None:
    db.execute(delete(SignInRow).where(SignInRow.sha256 == sha256_of(cookie)))


def _is_this_computer(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified
