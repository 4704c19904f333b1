"""Headers that every response carries, and the request's header that says who will read its messages."""

from collections.abc import Sequence
from typing import get_args

from pydantic import AnyHttpUrl, ValidationError
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stridewatch_core import AUDIENCE_HEADER, Audience, InputError, addressing

POLICY = "Content-Security-Policy"
_DEFAULTS = {
    POLICY: "default-src 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    # Not no-referrer, under which a browser blanks the Origin that our check against forgery reads.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# `default-src` does not stand in for these three.
_CLOSED_UNLESS_NAMED = ("base-uri", "form-action", "frame-ancestors")


class ProtectiveHeaders:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                _protect(MutableHeaders(scope=message))
            await send(message)

        await self._app(scope, receive, send_protected)


class AudienceMiddleware:
    """Words a request's messages for the audience that it names, or else for the command's user."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        named = Headers(raw=scope.get("headers", [])).get(AUDIENCE_HEADER)
        audience: Audience = next((each for each in get_args(Audience) if each == named), "command")
        with addressing(audience):
            await self._app(scope, receive, send)


def checked_origin(option: str, text: str) -> str:
    """Check a site's address and write it as a browser does, with no path."""
    mistake = InputError(f"write {option} as https://HOST or https://HOST:PORT, with nothing after it")
    try:
        url = AnyHttpUrl(text)
    except ValidationError:
        raise mistake from None
    if url.path != "/" or url.query or url.fragment or url.username or url.password or "*" in text:
        raise mistake
    return str(url).rstrip("/?#")


def with_cors(origins: Sequence[str], app: ASGIApp) -> ASGIApp:
    """Let those sites' pages call the API with a bearer token. It goes outermost, to cover a 500 too."""
    if not origins:
        return app
    return CORSMiddleware(
        app,
        allow_origins=origins,
        allow_methods=["*"],
        allow_headers=["Authorization"],
        expose_headers=["Content-Disposition", "Retry-After"],
    )


def _protect(headers: MutableHeaders) -> None:
    for name, value in _DEFAULTS.items():
        headers.setdefault(name, value)
    policy = headers[POLICY]
    lacking = [f"{directive} 'none'" for directive in _CLOSED_UNLESS_NAMED if directive not in policy]
    headers[POLICY] = "; ".join([policy, *lacking])
