"""The client of a stridewatch server's REST API."""

from collections.abc import Iterator, Mapping
from http import HTTPStatus
from typing import Any, BinaryIO, Self

import httpx

from stridewatch_core import AUDIENCE_HEADER, InputError, OutageError, current_audience

_API_PREFIX = "/api/v1"
_JSON = "application/json"
_PROBLEM = "application/problem+json"
_TIMEOUT = httpx.Timeout(120, connect=10)


class RequestRefusedError(InputError):
    """The server refused a request as the caller's mistake. `status` is its HTTP status, from 400 to 499."""

    # With a default, it can be copied and pickled as any exception is.
    def __init__(self, message: str, status: int = HTTPStatus.BAD_REQUEST) -> None:
        super().__init__(message)
        self.status = status


class Client:
    """Calls one server with one token. Routes are given without their prefix, such as `/teams`.

    A request raises `RequestRefusedError` if the server refuses it, `OutageError` if the server cannot be
    reached, fails or asks for a wait, and `InputError` if what answers is not a stridewatch server.
    The server words its messages for this process's audience: a Python caller, or the command's user.
    """

    def __init__(self, url: str, token: str) -> None:
        token = token.strip()
        if not (token and token.isascii() and token.isprintable()):
            raise InputError("the token is empty or has characters that no token has; copy it again")
        self._http = httpx.Client(
            base_url=_api_url(url), headers={"Authorization": f"Bearer {token}"}, timeout=_TIMEOUT
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def get(self, route: str, **query: Any) -> Any:
        """Return a route's JSON. Query parameters that are None are left out, here and below."""
        return _json_of(self._request("GET", route, query))

    def items(self, route: str, **query: Any) -> Iterator[Any]:
        """Yield every item of a list, fetching each page when it is needed."""
        while True:
            page = self.get(route, **query)
            yield from page["items"]
            if not page["next"]:
                return
            query["cursor"] = page["next"]

    def download(self, route: str, **query: Any) -> bytes:
        """Return a route's body as it is, for a report or an export."""
        return self._request("GET", route, query).content

    def post(self, route: str, body: Mapping[str, Any]) -> Any:
        """Send `body` as JSON, and return the answer's JSON."""
        return _json_of(self._request("POST", route, {}, json=body))

    def upload(self, route: str, file: BinaryIO, name: str, fields: Mapping[str, Any], **query: Any) -> Any:
        """Stream a file with the other fields of its form, and return the answer's JSON."""
        return _json_of(self._request("POST", route, query, data=fields, files={"file": (name, file)}))

    def _request(self, method: str, route: str, query: Mapping[str, Any], **content: Any) -> httpx.Response:
        params = {name: value for name, value in query.items() if value is not None}
        headers = {AUDIENCE_HEADER: current_audience()}
        try:
            response = self._http.request(method, route, params=params, headers=headers, **content)
        except httpx.RequestError as error:
            raise OutageError(
                f"cannot reach the server ({error}); check its address, and that it runs"
            ) from None
        if not response.is_success:
            raise _error_of(response)
        return response


def _api_url(url: str) -> httpx.URL:
    """Return the root of the API, given either that or the server's own address."""
    try:
        parsed = httpx.URL(url.rstrip("/").removesuffix(_API_PREFIX) + _API_PREFIX)
    except httpx.InvalidURL:
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise InputError("the server's address is not a web address; write it as http://HOST:PORT")
    return parsed


def _error_of(response: httpx.Response) -> InputError | OutageError:
    status, detail = response.status_code, _problem_detail(response)
    if response.is_server_error or status == HTTPStatus.TOO_MANY_REQUESTS:
        # A proxy in front of a server that is down answers with a page of its own.
        return OutageError(f"the server cannot do this now: {detail or f'HTTP {status}; try again shortly'}")
    if detail is None:
        return _foreign_answer(response)
    return RequestRefusedError(f"the server refused: {detail}", status)


def _problem_detail(response: httpx.Response) -> str | None:
    if response.headers.get("content-type") != _PROBLEM:
        return None
    try:
        return str(response.json()["detail"])
    except (ValueError, LookupError, TypeError):
        return None


def _json_of(response: httpx.Response) -> Any:
    if response.headers.get("content-type") != _JSON:
        raise _foreign_answer(response)
    try:
        return response.json()
    except ValueError:
        raise _foreign_answer(response) from None


def _foreign_answer(response: httpx.Response) -> InputError:
    return InputError(
        f"the answer (HTTP {response.status_code}) is not stridewatch's; check the server's address"
    )
