"""Making tokens. They are long and random, so a plain hash is enough to keep a stolen database useless."""

import hashlib
import secrets
from datetime import datetime

from sqlalchemy import and_, delete, or_, select

from stridewatch_api.clock import now
from stridewatch_api.db import NOW, Db, Role, TokenRow
from stridewatch_core import InputError

ADMIN_TOKEN_ID = "admin"

STILL_WORKS = and_(
    TokenRow.revoked_at.is_(None), or_(TokenRow.expires_at.is_(None), TokenRow.expires_at > NOW)
)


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
    """The stored token, and its secret, which cannot be had again."""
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
    """Makes `chosen` the admin's token. With none chosen and no admin at all, makes one up and returns it."""
    if chosen is not None:
        if not (chosen.isascii() and chosen.isprintable()) or chosen != chosen.strip():
            raise InputError("STRIDEWATCH_ADMIN_TOKEN must be plain ASCII with no space at either end")
        if (
            db.scalar(select(TokenRow.role).where(TokenRow.sha256 == sha256_of(chosen), STILL_WORKS))
            == "admin"
        ):
            return None
    elif db.scalar(select(TokenRow.id).where(TokenRow.role == "admin", STILL_WORKS).limit(1)):
        return None
    secret = chosen or new_secret()
    db.execute(
        delete(TokenRow).where(or_(TokenRow.id == ADMIN_TOKEN_ID, TokenRow.sha256 == sha256_of(secret)))
    )
    db.add(TokenRow(id=ADMIN_TOKEN_ID, sha256=sha256_of(secret), role="admin"))
    return None if chosen else secret
