"""What routes are made with: a router that authenticates every request, and their dependencies."""

from typing import Annotated
from urllib.parse import urlsplit

from fastapi import APIRouter, Depends, Request, Response, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer

from stridewatch_api.db import Database
from stridewatch_api.domain.access import (
    ONLY_FOR_PAIN,
    Caller,
    caller_of,
    token_with_cookie,
    token_with_secret,
)
from stridewatch_api.errors import ForbiddenError, NotSignedInError
from stridewatch_api.http.limits import Handler, LimitedRoute
from stridewatch_api.http.throttle import throttled
from stridewatch_api.services import Services


def identify(database: Database, request: Request) -> Caller:
    """Find the caller from the request's bearer token or cookie."""
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    with database.reading() as db:
        if scheme.lower() == "bearer":
            return caller_of(db, token_with_secret(db, secret))
        cookie = request.cookies.get(cookie_name(request))
        if cookie is None:
            raise NotSignedInError("send a token as 'Authorization: Bearer TOKEN', or open a sign-in link")
        if request.method not in ("GET", "HEAD"):
            require_own_page(request)
        return caller_of(db, token_with_cookie(db, cookie))


def cookie_name(request: Request) -> str:
    """Name the cookie after the port, so that two servers on one host do not sign each other out."""
    port = request.headers.get("host", "").rpartition(":")[2]
    return f"stridewatch_{port}" if port.isascii() and port.isdigit() else "stridewatch"


def require_own_page(request: Request) -> None:
    """Refuse a request from another site, by two headers that a page cannot set."""
    if site := request.headers.get("sec-fetch-site"):
        is_own = site == "same-origin"
    else:
        # Over plain HTTP browsers send only Origin.
        try:
            is_own = urlsplit(request.headers.get("origin", "")).netloc == request.headers.get("host")
        except ValueError:
            is_own = False
    if not is_own:
        raise ForbiddenError("a cookie makes changes only from this server's own pages; use a bearer token")


async def _services(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


async def _database(request: Request) -> Database:
    return (await _services(request)).database


class _GuardedRoute(LimitedRoute):
    """A route that identifies its caller before the body is read, which a dependency cannot do."""

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()
        admits_pain_link = any(each.call is _any_token for each in self.dependant.dependencies)

        async def guarded(request: Request) -> Response:
            scheme, _, secret = request.headers.get("authorization", "").partition(" ")
            async with throttled(request, secret if scheme.lower() == "bearer" else None):
                request.state.caller = await run_in_threadpool(identify, await _database(request), request)
            # A pain link lies about in bookmarks and on paper, so a route is closed to it by default.
            if request.state.caller.role == "pain" and not admits_pain_link:
                raise ForbiddenError(ONLY_FOR_PAIN)
            if self.upload_limit is not None:
                await _coach(request.state.caller)
            return await handle(request)

        return guarded


def guarded_router(tag: str) -> APIRouter:
    documented_scheme = Security(HTTPBearer(auto_error=False))
    return APIRouter(tags=[tag], route_class=_GuardedRoute, dependencies=[documented_scheme])


async def _authenticated(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


async def _any_token(caller: "Authenticated") -> Caller:
    return caller


async def _coach(caller: "Authenticated") -> Caller:
    if caller.role not in ("admin", "coach"):
        raise ForbiddenError(f"a {caller.role}'s token cannot do this; ask a coach")
    return caller


async def _admin(caller: "Authenticated") -> Caller:
    if caller.role != "admin":
        raise ForbiddenError(f"a {caller.role}'s token cannot do this; ask the admin")
    return caller


Authenticated = Annotated[Caller, Depends(_authenticated)]
AuthenticatedOrPainLink = Annotated[Caller, Depends(_any_token)]
Coach = Annotated[Caller, Depends(_coach)]
Admin = Annotated[Caller, Depends(_admin)]
DatabaseDep = Annotated[Database, Depends(_database)]
ServicesDep = Annotated[Services, Depends(_services)]
