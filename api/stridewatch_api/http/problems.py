"""Every error leaves as an RFC 9457 problem document."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from sqlalchemy.exc import OperationalError
from sqlalchemy.exc import TimeoutError as NoFreeConnection
from starlette.exceptions import HTTPException
from starlette.routing import Match

from stridewatch_api.db import StorageError, describe_failure, is_disk_full
from stridewatch_api.errors import (
    Conflict,
    Forbidden,
    NotFound,
    NotSignedIn,
    TooLarge,
    TooManyGuesses,
    Unavailable,
)
from stridewatch_api.http.throttle import LONGEST_WAIT_S
from stridewatch_core import InputError

MEDIA_TYPE = "application/problem+json"
STATUS_OF = {
    NotSignedIn: 401,
    Forbidden: 403,
    NotFound: 404,
    Conflict: 409,
    TooLarge: 413,
    TooManyGuesses: 429,
    Unavailable: 503,
}
HEADERS_OF = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": str(LONGEST_WAIT_S)}}
MOST_FAULTS_LISTED = 5

log = logging.getLogger(__name__)


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


DOCUMENTED: dict[int | str, dict[str, Any]] = {
    "4XX": {
        "description": "A problem document, whose `detail` names the cause.",
        "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}},
    }
}


def describe_faults(faults: Sequence[Mapping[str, Any]]) -> str:
    """Pydantic's errors in a line. The values stay out, since one may be a secret."""
    return "; ".join(
        f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].removeprefix('Value error, ')}".removeprefix(": ")
        for fault in faults[:MOST_FAULTS_LISTED]
    )


def answer_errors_with_problems(app: FastAPI) -> None:
    @app.exception_handler(InputError)
    def mistake(request: Request, error: InputError) -> Response:
        status = STATUS_OF.get(type(error), 422)
        return _problem(status, str(error), HEADERS_OF.get(status))

    @app.exception_handler(RequestValidationError)
    def invalid_request(request: Request, error: RequestValidationError) -> Response:
        return _problem(422, describe_faults(error.errors()))

    @app.exception_handler(HTTPException)
    def refused_by_framework(request: Request, error: HTTPException) -> Response:
        if error.status_code == 404:
            return _problem(404, "there is no such route; the API's are under /api/v1, and listed at /docs")
        if error.status_code == 405 and (allowed := _methods_at(request)):
            return _problem(405, f"this route takes {allowed}", {"Allow": allowed})
        return _problem(error.status_code, error.detail, error.headers)

    @app.exception_handler(NoFreeConnection)
    @app.exception_handler(OperationalError)
    def database_is_away(request: Request, error: Exception) -> Response:
        log.error("the database failed: %s", describe_failure(error))
        if isinstance(error, OperationalError) and is_disk_full(error.orig):
            return _problem(503, "the server's disk is full, so this was not stored; tell its admin")
        if isinstance(error, OperationalError) and isinstance(error.orig, StorageError):
            return _problem(503, f"tell the server's admin that {error.orig}")
        return _problem(503, "the database is not available; try again shortly")

    @app.exception_handler(Exception)
    def our_fault(request: Request, error: Exception) -> Response:
        return _problem(500, "stridewatch failed; the server's log has the details")


def _methods_at(request: Request) -> str:
    """Starlette names only those of the first function that has the path."""
    scopes = ({**request.scope, "method": method} for method in ("GET", "POST", "PUT", "PATCH", "DELETE"))
    return ", ".join(
        scope["method"]
        for scope in scopes
        if any(route.matches(scope)[0] == Match.FULL for route in request.app.routes)
    )


def _problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    detail = detail.encode(errors="replace").decode()
    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)
