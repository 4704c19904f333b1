"""Routes for tokens, pain links and signing in."""

from collections.abc import AsyncIterator

from fastapi import APIRouter, Depends, Request, Response

from stridewatch_api.clock import now
from stridewatch_api.db import RunnerRow, TokenRow
from stridewatch_api.domain import Body
from stridewatch_api.domain.access import (
    ONLY_FOR_PAIN,
    SIGN_IN_LIFETIME,
    Identity,
    IssuedToken,
    NewToken,
    PainLink,
    Token,
    caller_of,
    end_sign_in,
    grant_token,
    issue_pain_link,
    start_sign_in,
    token_with_secret,
)
from stridewatch_api.errors import ForbiddenError
from stridewatch_api.http.limits import LimitedRoute
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import (
    Authenticated,
    AuthenticatedOrPainLink,
    Coach,
    DatabaseDep,
    ServicesDep,
    cookie_name,
    guarded_router,
    require_own_page,
)
from stridewatch_api.http.throttle import throttled

router = guarded_router("access")
open_router = APIRouter(tags=["access"], route_class=LimitedRoute)


class SignIn(Body):
    token: str


async def _screened(body: SignIn, request: Request) -> AsyncIterator[None]:
    if "origin" in request.headers:
        require_own_page(request)
    async with throttled(request, body.token):
        yield


@router.post("/tokens", status_code=201)
def create_token(body: NewToken, caller: Coach, database: DatabaseDep) -> IssuedToken:
    """Make a token, which is shown this once. A coach can make them for their viewers and runners."""
    with database.writing() as db:
        return grant_token(db, caller, body)


@router.get("/tokens")
def list_tokens(caller: Coach, database: DatabaseDep, paging: Paging) -> Page[Token]:
    with database.reading() as db:
        order = (TokenRow.created_at, TokenRow.id)
        return paging.fetch(db, caller.select(TokenRow), order, Token.model_validate)


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(token_id: str, caller: Coach, database: DatabaseDep) -> None:
    """Revoke a token. It stops working at once, and so do the browsers that signed in with it."""
    with database.writing() as db:
        token = caller.get(db, TokenRow, token_id)
        token.revoked_at = token.revoked_at or now()


@router.get("/me")
def read_identity(caller: AuthenticatedOrPainLink) -> Identity:
    return Identity.model_validate(caller)


@router.post("/runners/{runner_id}/pain-links", status_code=201)
def create_pain_link(runner_id: str, caller: Coach, services: ServicesDep, request: Request) -> PainLink:
    """Make a link that can only report this runner's pain, and undo that. Earlier ones go on working."""
    server_url = services.public_url or str(request.base_url).rstrip("/")
    with services.database.writing() as db:
        return issue_pain_link(db, caller.get(db, RunnerRow, runner_id), server_url)


@open_router.post("/sign-in", dependencies=[Depends(_screened)])
def sign_in(body: SignIn, request: Request, response: Response, database: DatabaseDep) -> Identity:
    with database.reading() as db:
        token = token_with_secret(db, body.token)
        caller = caller_of(db, token)
    if caller.role == "pain":
        raise ForbiddenError(ONLY_FOR_PAIN)
    with database.writing() as db:
        cookie = start_sign_in(db, token)
    response.set_cookie(
        cookie_name(request),
        cookie,
        max_age=int(SIGN_IN_LIFETIME.total_seconds()),
        httponly=True,
        samesite="strict",
        secure=request.url.scheme == "https",
    )
    return Identity.model_validate(caller)


@router.post("/sign-out", status_code=204)
def sign_out(caller: Authenticated, request: Request, response: Response, database: DatabaseDep) -> None:
    with database.writing() as db:
        end_sign_in(db, request.cookies.get(cookie_name(request), ""))
    response.delete_cookie(cookie_name(request))
