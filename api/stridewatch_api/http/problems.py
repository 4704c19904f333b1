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
from stridewatch_api.domain import MAX_FAULTS_LISTED, describe_faults
from stridewatch_api.errors import (
    ConflictError,
    ForbiddenError,
    InvalidFieldError,
    NotFoundError,
    NotSignedInError,
    TooLargeError,
    TooManyGuessesError,
)
from stridewatch_api.http.throttle import MAX_WAIT_S
from stridewatch_core import OutageError, StridewatchError

MEDIA_TYPE = "application/problem+json"
STATUS_OF = {
    NotSignedInError: 401,
    ForbiddenError: 403,
    NotFoundError: 404,
    ConflictError: 409,
    TooLargeError: 413,
    TooManyGuessesError: 429,
    OutageError: 503,
}
HEADERS_OF = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": str(MAX_WAIT_S)}}

log = logging.getLogger(__name__)


class FieldProblem(BaseModel):
    """What is wrong with one field of the body or the query, or with the whole if `field` is null."""

    field: str | None
    detail: str


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldProblem] = []


def _inlined(schema: dict[str, Any]) -> dict[str, Any]:
    """Put the definition in place of its reference, which would not resolve inside the OpenAPI document."""
    schema["properties"]["errors"]["items"] = schema.pop("$defs")[FieldProblem.__name__]
    return schema


PROBLEM_RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {
        "description": "A problem document, whose `detail` names the cause.",
        "content": {MEDIA_TYPE: {"schema": _inlined(Problem.model_json_schema())}},
    }
}


def add_error_handlers(app: FastAPI) -> None:
    @app.exception_handler(StridewatchError)
    def explained_error(request: Request, error: StridewatchError) -> Response:
        status = next((status for kind, status in STATUS_OF.items() if isinstance(error, kind)), 422)
        return _problem(status, str(error), HEADERS_OF.get(status))

    @app.exception_handler(InvalidFieldError)
    def invalid_field(request: Request, error: InvalidFieldError) -> Response:
        return _problem(422, str(error), errors=[FieldProblem(field=error.field, detail=error.detail)])

    @app.exception_handler(RequestValidationError)
    def invalid_request(request: Request, error: RequestValidationError) -> Response:
        faults = error.errors()[:MAX_FAULTS_LISTED]
        return _problem(422, describe_faults(faults), errors=[_field_problem(fault) for fault in faults])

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
    """List the methods that a path takes. Starlette names only those of its first function."""
    scopes = ({**request.scope, "method": method} for method in ("GET", "POST", "PUT", "PATCH", "DELETE"))
    return ", ".join(
        scope["method"]
        for scope in scopes
        if any(route.matches(scope)[0] == Match.FULL for route in request.app.routes)
    )


def _field_problem(fault: Mapping[str, Any]) -> FieldProblem:
    field = _encodable(str(fault["loc"][1])) if len(fault["loc"]) > 1 else None
    return FieldProblem(field=field, detail=_encodable(describe_faults([{**fault, "loc": ()}])))


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, errors: Sequence[FieldProblem] = ()
) -> Response:
    problem = Problem(
        title=HTTPStatus(status).phrase, status=status, detail=_encodable(detail), errors=list(errors)
    )
    return Response(
        problem.model_dump_json(exclude=None if errors else {"errors"}), status, headers, MEDIA_TYPE
    )
