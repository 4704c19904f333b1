"""Limits on requests. A body past its limit is refused before the rest of it is read."""

from collections.abc import Callable, Coroutine, Iterator
from dataclasses import dataclass
from json import JSONDecodeError
from typing import Any

from fastapi import Request, Response, params
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.types import Message

from stridewatch_api.domain import GIB, KIB, MIB, size_in_words
from stridewatch_api.errors import TooLargeError
from stridewatch_core import InputError, OutageError

# A list that always fits one page takes the first two too. Some clients add the last to get past caches.
_IGNORED_PARAMETERS = ("limit", "cursor", "_")
MAX_JSON_DEPTH = 32
MAX_FORM_FIELDS = 32
MAX_FORM_FIELD_BYTES = 4 * KIB
Handler = Callable[[Request], Coroutine[Any, Any, Response]]


MAX_RECORDING_BYTES = 16 * GIB
# Twice what the table reader takes, so that a near miss gets its more exact message.
MAX_TABLE_BYTES = 64 * MIB
MAX_JSON_BYTES = 1 * MIB


@dataclass(frozen=True, slots=True)
class UploadLimit:
    """What an upload's form accepts. The form's class names it as `limit`.

    With `options_in_query`, the route checks the query itself, together with the form's fields.
    """

    max_bytes: int
    remedy: str
    options_in_query: bool = False


RECORDING_LIMIT = UploadLimit(
    MAX_RECORDING_BYTES, "gzip it, or import it on the server's machine", options_in_query=True
)
TABLE_LIMIT = UploadLimit(MAX_TABLE_BYTES, "check that it is the right file")


class LimitedRoute(APIRoute):
    """A route that reads the body itself, within the limits. FastAPI then finds it already parsed."""

    @property
    def upload_limit(self) -> UploadLimit | None:
        """The limit that the route's form declares, or None if it takes no file."""
        if self.body_field is None or not isinstance(self.body_field.field_info, params.Form):
            return None
        form: Any = self.body_field.field_info.annotation
        limit: UploadLimit = form.limit
        return limit

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()
        parameters = list(_parameters_of(self.dependant))

        async def limited(request: Request) -> Response:
            limit = self.upload_limit
            if limit is None or not limit.options_in_query:
                _require_known_parameters(request, parameters)
            try:
                if limit is not None:
                    request = await _with_form(request, limit)
                elif self.body_field is not None:
                    request = await _with_json(request)
            except ClientDisconnect:
                raise InputError("the request broke off; send it again") from None
            return await handle(request)

        return limited


def _parameters_of(dependant: Dependant) -> Iterator[str]:
    yield from (field.alias for field in dependant.query_params)
    for dependency in dependant.dependencies:
        yield from _parameters_of(dependency)


def _require_known_parameters(request: Request, known: list[str]) -> None:
    """Refuse a query that would be partly ignored, since a misspelt filter would give everyone's data."""
    for name in request.query_params:
        if name not in known and name not in _IGNORED_PARAMETERS:
            takes = ", ".join(known) or "none"
            raise InputError(f"there is no parameter {name[:40]!r} here; this route takes {takes}")
        if len(request.query_params.getlist(name)) > 1:
            raise InputError(f"{name} is given more than once; make a request for each value")


async def _with_form(request: Request, limit: UploadLimit) -> Request:
    request = _capped(request, limit.max_bytes, limit.remedy)
    try:
        await request.form(max_files=1, max_fields=MAX_FORM_FIELDS, max_part_size=MAX_FORM_FIELD_BYTES)
    except InputError:
        raise
    except (ValueError, LookupError):
        raise InputError("the form cannot be read; send multipart/form-data with one `file`") from None
    except OSError as error:
        raise OutageError(f"the server could not keep the file ({error.strerror}); tell its admin") from None
    return request


async def _with_json(request: Request) -> Request:
    request = _capped(request, MAX_JSON_BYTES, "a file goes to an upload route, as multipart/form-data")
    if not await request.body():
        return request
    try:
        is_too_deep = _depth(await request.json()) > MAX_JSON_DEPTH
    except RecursionError:
        is_too_deep = True
    except JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"the body is not valid JSON: {error.msg} ({place})") from None
    except ValueError:
        raise InputError("the body is not JSON in UTF-8, or holds a number of absurd length") from None
    if is_too_deep:
        raise InputError(f"the JSON is nested over {MAX_JSON_DEPTH} deep; see /docs for this route's fields")
    if "json" not in request.headers.get("content-type", "").lower():
        raise InputError("the body is not marked as JSON; send the header 'Content-Type: application/json'")
    return request


def _capped(request: Request, limit_bytes: int, remedy: str) -> Request:
    """Wrap the request so that reading past the limit fails. A chunked body declares no length."""
    too_large = TooLargeError(
        f"the body is over this route's limit of {size_in_words(limit_bytes)}; {remedy}"
    )
    if int(request.headers.get("content-length", 0)) > limit_bytes:
        raise too_large
    received_bytes = 0

    async def receive() -> Message:
        nonlocal received_bytes
        message = await request.receive()
        received_bytes += len(message.get("body", b""))
        if received_bytes > limit_bytes:
            raise too_large
        return message

    return Request(request.scope, receive)


def _depth(value: object) -> int:
    depth, level = 0, [value]
    while nests := [each for each in level if isinstance(each, dict | list)]:
        depth += 1
        level = [part for nest in nests for part in (nest.values() if isinstance(nest, dict) else nest)]
    return depth
