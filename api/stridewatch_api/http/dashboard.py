"""Serves the dashboard's files, under a policy that lets them load nothing from elsewhere."""

import mimetypes
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from stridewatch_api.http.credentials import cookie_name

STATIC = Path(__file__).parents[1] / "dashboard" / "static"

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # File names carry no version, so a browser must ask again or it would mix old modules with new.
    "Cache-Control": "no-cache",
}

_pages = APIRouter(include_in_schema=False)


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


@_pages.get("/")
def home_page(request: Request) -> Response:
    # The cookie is withheld from a visit that another site's link began, so that visitor may be signed in.
    may_be_signed_in = (
        cookie_name(request) in request.cookies or request.headers.get("sec-fetch-site") == "cross-site"
    )
    return FileResponse(STATIC / ("index.html" if may_be_signed_in else "sign-in.html"), headers=_HEADERS)


@_pages.get("/sign-in")
def sign_in_page() -> Response:
    return FileResponse(STATIC / "sign-in.html", headers=_HEADERS)


@_pages.get("/pain")
def pain_page() -> Response:
    return FileResponse(STATIC / "pain.html", headers=_HEADERS)


def add_dashboard(app: FastAPI) -> None:
    # The Windows registry may call these plain text, which a browser refuses to run.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app.include_router(_pages)
    app.mount("/static", _Files(directory=STATIC))
