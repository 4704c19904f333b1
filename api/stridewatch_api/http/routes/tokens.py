"""Routes for tokens."""

from stridewatch_api.clock import now
from stridewatch_api.db import Role, RunnerRow, TeamRow, TokenRow
from stridewatch_api.domain import Body, Name, View
from stridewatch_api.domain.access import issue_token
from stridewatch_api.errors import Forbidden
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Anyone, Coach, TheDatabase, guarded_router
from stridewatch_core.records import Timestamp

router = guarded_router("access")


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


@router.post("/tokens", status_code=201)
def create_token(body: NewToken, caller: Coach, database: TheDatabase) -> IssuedToken:
    """`token` is shown this once. A coach can make tokens for their team's viewers and runners."""
    if caller.role == "coach" and body.role in ("admin", "coach"):
        raise Forbidden("a coach can make tokens only for viewers and runners; ask the admin")
    with database.writing() as db:
        if body.team_id is not None:
            caller.get(db, TeamRow, body.team_id)
        if body.runner_id is not None:
            caller.get(db, RunnerRow, body.runner_id)
        token, secret = issue_token(db, **dict(body))
        return IssuedToken(**dict(Token.model_validate(token)), token=secret)


@router.get("/tokens")
def list_tokens(caller: Coach, database: TheDatabase, paging: Paging) -> Page[Token]:
    with database.reading() as db:
        order = (TokenRow.created_at, TokenRow.id)
        return paging.fetch(db, caller.select(TokenRow), order, Token.model_validate)


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(token_id: str, caller: Coach, database: TheDatabase) -> None:
    """It stops working at once, and so do the browsers that signed in with it."""
    with database.writing() as db:
        token = caller.get(db, TokenRow, token_id)
        token.revoked_at = token.revoked_at or now()


@router.get("/me")
def read_identity(caller: Anyone) -> Identity:
    return Identity.model_validate(caller)
