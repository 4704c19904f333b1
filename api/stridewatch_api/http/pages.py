"""Serves the dashboard and Swagger UI, under policies that let them load nothing from elsewhere."""

import mimetypes
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import FileResponse, HTMLResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from stridewatch_api.http.headers import POLICY
from stridewatch_api.http.routing import cookie_name

_DASHBOARD_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _DASHBOARD_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # File names carry no version, so a browser must ask again or it would mix old modules with new.
    "Cache-Control": "no-cache",
}
_pages = APIRouter(include_in_schema=False)
# Where fastapi-offline serves its copy of Swagger UI.
DOCS_ASSETS = "/docs-assets"
_DOCS_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'"
)
_DOCS_PAGE = f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>stridewatch API</title>
<link rel="icon" href="{DOCS_ASSETS}/favicon.png">
<link rel="stylesheet" href="{DOCS_ASSETS}/swagger-ui.css">
<div id="swagger-ui"></div>
<script src="{DOCS_ASSETS}/swagger-ui-bundle.js"></script>
<script src="/docs.js"></script>
</html>
"""
# With a validator, Swagger would send the page's address to an online service.
_DOCS_SCRIPT = (
    'SwaggerUIBundle({url: "/openapi.json", dom_id: "#swagger-ui", deepLinking: true, validatorUrl: null});'
)
docs_router = APIRouter(include_in_schema=False)


STATIC = Path(__file__).parents[1] / "dashboard" / "static"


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


@docs_router.get("/docs")
async def docs_page() -> Response:
    """Serve Swagger UI. FastAPI's own page starts it from an inline script, which our policy forbids."""
    return HTMLResponse(_DOCS_PAGE, headers={POLICY: _DOCS_POLICY})


@docs_router.get("/docs.js")
async def docs_script() -> Response:
    return Response(_DOCS_SCRIPT, media_type="text/javascript")
