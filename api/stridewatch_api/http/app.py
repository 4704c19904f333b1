"""Builds the FastAPI application from the routes of every subject."""

import warnings
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from stridewatch_api.http.headers import AudienceMiddleware, ProtectiveHeaders
from stridewatch_api.http.pages import DOCS_ASSETS, add_dashboard, docs_router
from stridewatch_api.http.problems import PROBLEM_RESPONSES, add_error_handlers
from stridewatch_api.http.routes import (
    access,
    assignments,
    baselines,
    flags,
    health,
    live,
    monitoring,
    reports,
    runs,
    sensors,
    sessions,
    teams,
    treadmill,
    uploads,
)
from stridewatch_api.http.throttle import Throttle
from stridewatch_api.services import Services

ROUTERS = (
    teams.router,
    teams.runner_router,
    assignments.router,
    sessions.router,
    runs.router,
    uploads.router,
    baselines.router,
    flags.router,
    health.router,
    uploads.table_router,
    reports.router,
    flags.webhook_router,
    live.router,  # Before the sensors', whose last route takes any path.
    sensors.router,
    treadmill.router,
    access.open_router,
    access.router,
)


def create_app(services: Services) -> FastAPI:
    # FastAPI silences this itself as it builds a route, but in a way that another thread can undo.
    warnings.filterwarnings("ignore", "The 'alias' attribute with value")
    app = FastAPIOffline(
        title="stridewatch",
        summary="Shows when someone's running departs from what is usual for them. Not a medical test.",
        version=version("stridewatch"),
        docs_url=None,
        redoc_url=None,
        static_url=DOCS_ASSETS,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.services = services
    app.state.throttle = Throttle()
    app.add_middleware(ProtectiveHeaders)
    app.add_middleware(AudienceMiddleware)
    add_error_handlers(app)
    for router in ROUTERS:
        app.include_router(router, prefix="/api/v1", responses=PROBLEM_RESPONSES)
    app.include_router(monitoring.open_router)
    app.include_router(monitoring.router, responses=PROBLEM_RESPONSES)
    app.include_router(docs_router)
    add_dashboard(app)
    return app
