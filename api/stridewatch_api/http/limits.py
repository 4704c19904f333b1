"""What no real request exceeds. A body past its limit is refused before the rest of it is read."""

from collections.abc import Callable, Coroutine
from json import JSONDecodeError
from typing import Any

from fastapi import Request, Response, params
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.types import Message

from stridewatch_api.errors import TooLarge, Unavailable
from stridewatch_api.http.query import parameters_of, require_known_parameters
from stridewatch_core import InputError

KIB, MIB, GIB = 2**10, 2**20, 2**30

LARGEST_RECORDING_BYTES = 16 * GIB
# Twice what the table reader takes, so that a near miss gets its more exact message.
LARGEST_TABLE_BYTES = 64 * MIB
LARGEST_JSON_BYTES = 1 * MIB
DEEPEST_JSON = 32
MOST_FORM_FIELDS = 32
LARGEST_FORM_FIELD_BYTES = 4 * KIB

Handler = Callable[[Request], Coroutine[Any, Any, Response]]


class LimitedRoute(APIRoute):
    """Reads the body itself, within the limits; FastAPI then finds it already parsed on the request."""

    @property
    def takes_upload(self) -> bool:
        return self.body_field is not None and isinstance(self.body_field.field_info, params.Form)

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()
        is_recording = self.path.endswith("/recordings")
        parameters = list(parameters_of(self.dependant))

        async def limited(request: Request) -> Response:
            if not is_recording:  # Its options may be in the query too, and are checked with the form's.
                require_known_parameters(request, parameters)
            try:
                if self.takes_upload:
                    request = await _with_form(request, is_recording=is_recording)
                elif self.body_field is not None:
                    request = await _with_json(request)
            except ClientDisconnect:
                raise InputError("the request broke off; send it again") from None
            return await handle(request)

        return limited


def size_in_words(size_bytes: int) -> str:
    unit, name = next(pair for pair in ((GIB, "GiB"), (MIB, "MiB"), (KIB, "KiB")) if size_bytes >= pair[0])
    return f"{size_bytes // unit} {name}"


async def _with_form(request: Request, *, is_recording: bool) -> Request:
    if is_recording:
        request = _capped(request, LARGEST_RECORDING_BYTES, "gzip it, or import it on the server's machine")
    else:
        request = _capped(request, LARGEST_TABLE_BYTES, "check that it is the right file")
    try:
        await request.form(max_files=1, max_fields=MOST_FORM_FIELDS, max_part_size=LARGEST_FORM_FIELD_BYTES)
    except InputError:
        raise
    except (ValueError, LookupError):
        raise InputError("the form cannot be read; send multipart/form-data with one `file`") from None
    except OSError as error:
        raise Unavailable(f"the server could not keep the file ({error.strerror}); tell its admin") from None
    return request


async def _with_json(request: Request) -> Request:
    request = _capped(request, LARGEST_JSON_BYTES, "a file goes to an upload route, as multipart/form-data")
    if not await request.body():
        return request
    try:
        is_too_deep = _depth(await request.json()) > DEEPEST_JSON
    except RecursionError:
        is_too_deep = True
    except JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"the body is not valid JSON: {error.msg} ({place})") from None
    except ValueError:
        raise InputError("the body is not JSON in UTF-8, or holds a number of absurd length") from None
    if is_too_deep:
        raise InputError(f"the JSON is nested over {DEEPEST_JSON} deep; see /docs for this route's fields")
    if "json" not in request.headers.get("content-type", "").lower():
        raise InputError("the body is not marked as JSON; send the header 'Content-Type: application/json'")
    return request


def _capped(request: Request, limit_bytes: int, remedy: str) -> Request:
    """The bytes are counted as well, since a chunked body declares no length."""
    too_large = TooLarge(f"the body is over this route's limit of {size_in_words(limit_bytes)}; {remedy}")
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
