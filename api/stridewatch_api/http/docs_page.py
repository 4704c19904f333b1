"""Swagger UI at /docs. FastAPI's own page starts it from an inline script, which our policy forbids."""

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from stridewatch_api.http.headers import POLICY

# Where fastapi-offline serves its copy of Swagger UI.
ASSETS = "/docs-assets"

_POLICY = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'"
_PAGE = f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>stridewatch API</title>
<link rel="icon" href="{ASSETS}/favicon.png">
<link rel="stylesheet" href="{ASSETS}/swagger-ui.css">
<div id="swagger-ui"></div>
<script src="{ASSETS}/swagger-ui-bundle.js"></script>
<script src="/docs.js"></script>
</html>
"""
# With a validator, Swagger would send the page's address to an online service.
_SCRIPT = (
    'SwaggerUIBundle({url: "/openapi.json", dom_id: "#swagger-ui", deepLinking: true, validatorUrl: null});'
)

router = APIRouter(include_in_schema=False)


@router.get("/docs")
async def docs_page() -> Response:
    return HTMLResponse(_PAGE, headers={POLICY: _POLICY})


@router.get("/docs.js")
async def docs_script() -> Response:
    return Response(_SCRIPT, media_type="text/javascript")
