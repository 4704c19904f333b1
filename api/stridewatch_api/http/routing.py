"""What a feature's routes are made with: a router that is closed by default, and their dependencies."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer

from stridewatch_api.container import Services
from stridewatch_api.db import Database
from stridewatch_api.domain.access import Caller
from stridewatch_api.errors import Forbidden
from stridewatch_api.http.credentials import identify
from stridewatch_api.http.limits import Handler, LimitedRoute
from stridewatch_api.http.throttle import slowing_guesses


async def _services(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


async def _database(request: Request) -> Database:
    return (await _services(request)).database


class _GuardedRoute(LimitedRoute):
    """Identifies the caller before the body is read. A dependency would run only after a whole upload."""

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            scheme, _, secret = request.headers.get("authorization", "").partition(" ")
            async with slowing_guesses(request, secret if scheme.lower() == "bearer" else None):
                request.state.caller = await run_in_threadpool(identify, await _database(request), request)
            if self.takes_upload:
                await _coach(request.state.caller)
            return await handle(request)

        return guarded


def guarded_router(tag: str) -> APIRouter:
    documented_scheme = Security(HTTPBearer(auto_error=False))
    return APIRouter(tags=[tag], route_class=_GuardedRoute, dependencies=[documented_scheme])


async def _anyone(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


async def _coach(caller: "Anyone") -> Caller:
    if caller.role not in ("admin", "coach"):
        raise Forbidden(f"a {caller.role}'s token cannot do this; ask a coach")
    return caller


async def _admin(caller: "Anyone") -> Caller:
    if caller.role != "admin":
        raise Forbidden(f"a {caller.role}'s token cannot do this; ask the admin")
    return caller


Anyone = Annotated[Caller, Depends(_anyone)]
Coach = Annotated[Caller, Depends(_coach)]
Admin = Annotated[Caller, Depends(_admin)]
TheDatabase = Annotated[Database, Depends(_database)]
TheServices = Annotated[Services, Depends(_services)]
