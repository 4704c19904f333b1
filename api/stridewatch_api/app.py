"""Puts the features' routes together."""

from importlib.metadata import version
from pathlib import Path

from fastapi import APIRouter, FastAPI, Response
from fastapi.responses import FileResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

from stridewatch_api import health
from stridewatch_api.access import routes as access
from stridewatch_api.access import sign_in
from stridewatch_api.assignments import routes as assignments
from stridewatch_api.baselines import routes as baselines
from stridewatch_api.flags import routes as flags
from stridewatch_api.imports import routes as imports
from stridewatch_api.live import routes as live
from stridewatch_api.runners import routes as runners
from stridewatch_api.sensors import routes as sensors
from stridewatch_api.services import Services
from stridewatch_api.sessions import routes as sessions
from stridewatch_api.teams import routes as teams
from stridewatch_api.web import problems

STATIC = Path(__file__).parent / "static"
ROUTERS = (
    teams.router,
    runners.router,
    assignments.router,
    sessions.router,
    imports.router,
    baselines.router,
    flags.router,
    sensors.router,
    live.router,
    access.router,
    sign_in.open_router,
    sign_in.router,
)

pages = APIRouter(include_in_schema=False)


@pages.get("/")
def home() -> Response:
    return RedirectResponse("/docs")


@pages.get("/sign-in")
def sign_in_page() -> Response:
    policy = "default-src 'self'; frame-ancestors 'none'"
    return FileResponse(STATIC / "sign-in.html", headers={"Content-Security-Policy": policy})


def create_app(services: Services) -> FastAPI:
    app = FastAPIOffline(
        title="stridewatch",
        summary="Shows when someone's running departs from what is usual for them. Not a medical test.",
        version=version("stridewatch"),
        redoc_url=None,
        # Swagger would otherwise send the page's address to an online validator.
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.services = services
    problems.answer_errors_with_problems(app)
    for router in ROUTERS:
        app.include_router(router, prefix="/api/v1", responses=problems.DOCUMENTED)
    app.include_router(health.router)
    app.include_router(pages)
    app.mount("/static", StaticFiles(directory=STATIC))
    return app
