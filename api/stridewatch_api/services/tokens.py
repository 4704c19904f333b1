"""Tokens as the `token` command handles them: by names, for someone who can open the database itself."""

from collections.abc import Sequence
from datetime import timedelta

from pydantic import ValidationError
from sqlalchemy import or_, select

from stridewatch_api.clock import now
from stridewatch_api.db import Db, RunnerRow, TeamRow, TokenRow
from stridewatch_api.domain import describe_faults
from stridewatch_api.domain.access import TOKEN_IS_VALID, NewToken, issue_token, sha256_of
from stridewatch_api.domain.roster import find_by_name
from stridewatch_core import InputError


def create_token(
    db: Db, role: str, *, team: str | None, runner: str | None, name: str | None, days: int | None
) -> tuple[TokenRow, str]:
    team_id, runner_id = _scope(db, role, team, runner)
    expires_at = None if days is None else now() + timedelta(days=days)
    try:
        wanted = NewToken.model_validate(
            {"role": role, "team_id": team_id, "runner_id": runner_id, "name": name, "expires_at": expires_at}
        )
    except ValidationError as error:
        raise InputError(f"--{describe_faults(error.errors())}") from None
    return issue_token(db, **dict(wanted))


def list_tokens(db: Db, *, ended_too: bool) -> Sequence[TokenRow]:
    query = select(TokenRow).order_by(TokenRow.created_at, TokenRow.id)
    return db.scalars(query if ended_too else query.where(TOKEN_IS_VALID)).all()


def revoke_token(db: Db, id_or_secret: str) -> TokenRow:
    given = id_or_secret.strip()
    token = db.scalar(select(TokenRow).where(or_(TokenRow.id == given, TokenRow.sha256 == sha256_of(given))))
    if token is None:
        # What was given stays out of the message, since it may be a secret.
        raise InputError("there is no such token; take its id from `stridewatch token list`")
    token.revoked_at = token.revoked_at or now()
    return token


def describe_token(db: Db, token: TokenRow) -> str:
    return f"the {token.role} token {token.id}, for {token_scope(db, token)}"


def token_scope(db: Db, token: TokenRow) -> str:
    if token.runner_id is not None:
        return db.get_one(RunnerRow, token.runner_id).name
    return "all teams" if token.team_id is None else db.get_one(TeamRow, token.team_id).name


def token_state(token: TokenRow) -> str:
    if token.revoked_at is not None:
        return f"revoked {token.revoked_at:%Y-%m-%d}"
    if token.expires_at is None:
        return "works"
    return f"{'expires' if token.expires_at > now() else 'expired'} {token.expires_at:%Y-%m-%d}"


def _scope(db: Db, role: str, team: str | None, runner: str | None) -> tuple[str | None, str | None]:
    if role == "admin":
        if team is not None or runner is not None:
            raise InputError("an admin's token is for all teams; leave out --team and --runner")
        return None, None
    if role == "runner":
        if runner is None:
            raise InputError("say whose token it is with --runner")
        return None, _runner_called(db, runner, team).id
    if role not in ("coach", "viewer"):
        raise InputError(f"there is no role {role!r}; give admin, coach, viewer or runner")
    if team is None or runner is not None:
        raise InputError(f"a {role}'s token is for one team; give --team, and no --runner")
    return _team_called(db, team).id, None


def _team_called(db: Db, name: str) -> TeamRow:
    team = find_by_name(name, db.scalars(select(TeamRow)), "teams", "give the team's id as --team")
    if team is None:
        raise InputError(f"no team is called {name!r}; check the spelling, or add the team first")
    return team


def _runner_called(db: Db, name: str, team: str | None) -> RunnerRow:
    query = select(RunnerRow)
    if team is not None:
        query = query.filter_by(team_id=_team_called(db, team).id)
    runner = find_by_name(name, db.scalars(query), "runners", "give --team, or the runner's id as --runner")
    if runner is None:
        raise InputError(f"no runner is called {name!r}; check the spelling, or add the runner first")
    return runner
