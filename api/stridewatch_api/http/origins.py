"""Addresses of web sites: the server's own, and those whose pages may call it."""

from collections.abc import Sequence

from pydantic import AnyHttpUrl, ValidationError
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from stridewatch_core import InputError


def checked_origin(option: str, text: str) -> str:
    """As a browser writes it. Our pages are served from the root, so our own address has no path either."""
    mistake = InputError(f"write {option} as https://HOST or https://HOST:PORT, with nothing after it")
    try:
        url = AnyHttpUrl(text)
    except ValidationError:
        raise mistake from None
    if url.path != "/" or url.query or url.fragment or url.username or url.password or "*" in text:
        raise mistake
    return str(url).rstrip("/?#")


def open_to(origins: Sequence[str], app: ASGIApp) -> ASGIApp:
    """Their pages need a bearer token, as no cookie is let through. It is outermost, to cover a 500 too."""
    if not origins:
        return app
    return CORSMiddleware(
        app,
        allow_origins=origins,
        allow_methods=["*"],
        allow_headers=["Authorization"],
        expose_headers=["Content-Disposition", "Retry-After"],
    )
