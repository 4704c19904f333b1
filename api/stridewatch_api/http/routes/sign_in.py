"""A browser trades a token for a cookie, so that no page has to keep the token."""

from collections.abc import AsyncIterator
from datetime import timedelta
from urllib.parse import quote

from fastapi import APIRouter, Depends, Request, Response
from sqlalchemy import delete

from stridewatch_api.clock import now
from stridewatch_api.db import SignInRow
from stridewatch_api.domain import Body
from stridewatch_api.domain.access import new_secret, sha256_of
from stridewatch_api.errors import Forbidden
from stridewatch_api.http.credentials import (
    ONLY_FOR_PAIN,
    caller_of,
    cookie_name,
    require_own_page,
    token_with_secret,
)
from stridewatch_api.http.limits import LimitedRoute
from stridewatch_api.http.routes.tokens import Identity
from stridewatch_api.http.routing import Anyone, TheDatabase, guarded_router
from stridewatch_api.http.throttle import slowing_guesses

SIGN_IN_LASTS = timedelta(days=30)

open_router = APIRouter(tags=["access"], route_class=LimitedRoute)
router = guarded_router("access")


class SignIn(Body):
    token: str


def sign_in_link(server_url: str, token: str) -> str:
    """The token is in the fragment, which a browser never sends, so that it reaches no log."""
    return f"{server_url}/sign-in#{quote(token, safe='')}"


async def _screened(body: SignIn, request: Request) -> AsyncIterator[None]:
    if "origin" in request.headers:
        require_own_page(request)
    async with slowing_guesses(request, body.token):
        yield


@open_router.post("/sign-in", dependencies=[Depends(_screened)])
def sign_in(body: SignIn, request: Request, response: Response, database: TheDatabase) -> Identity:
    with database.reading() as db:
        token = token_with_secret(db, body.token)
        caller = caller_of(db, token)
    if caller.role == "pain":
        raise Forbidden(ONLY_FOR_PAIN)
    cookie = new_secret()
    with database.writing() as db:
        db.execute(delete(SignInRow).where(SignInRow.expires_at < now()))
        db.add(SignInRow(sha256=sha256_of(cookie), token_id=token.id, expires_at=now() + SIGN_IN_LASTS))
    response.set_cookie(
        cookie_name(request),
        cookie,
        max_age=int(SIGN_IN_LASTS.total_seconds()),
        httponly=True,
        samesite="strict",
        secure=request.url.scheme == "https",
    )
    return Identity.model_validate(caller)


@router.post("/sign-out", status_code=204)
def sign_out(caller: Anyone, request: Request, response: Response, database: TheDatabase) -> None:
    cookie = request.cookies.get(cookie_name(request), "")
    with database.writing() as db:
        db.execute(delete(SignInRow).where(SignInRow.sha256 == sha256_of(cookie)))
    response.delete_cookie(cookie_name(request))
