"""Puts the features' routes together."""

import warnings
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from stridewatch_api.container import Services
from stridewatch_api.http import docs_page, problems
from stridewatch_api.http.dashboard import add_dashboard
from stridewatch_api.http.headers import AudienceMiddleware, ProtectiveHeaders
from stridewatch_api.http.routes import (
    assignments,
    baselines,
    flags,
    live,
    pain_links,
    reports,
    runners,
    sensors,
    sessions,
    sign_in,
    teams,
    treadmill,
    uploads,
    webhooks,
)
from stridewatch_api.http.routes import health as injuries
from stridewatch_api.http.routes import metrics as monitoring
from stridewatch_api.http.routes import monitoring as health
from stridewatch_api.http.routes import spreadsheets as team_tables
from stridewatch_api.http.routes import tokens as access
from stridewatch_api.http.throttle import Throttle

ROUTERS = (
    teams.router,
    runners.router,
    assignments.router,
    sessions.router,
    uploads.router,
    baselines.router,
    flags.router,
    injuries.router,
    team_tables.router,
    reports.router,
    webhooks.router,
    live.router,  # Before the sensors', whose last route takes any path.
    sensors.router,
    treadmill.router,
    pain_links.router,
    access.router,
    sign_in.open_router,
    sign_in.router,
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
        static_url=docs_page.ASSETS,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.services = services
    app.state.throttle = Throttle()
    app.add_middleware(ProtectiveHeaders)
    app.add_middleware(AudienceMiddleware)
    problems.answer_errors_with_problems(app)
    for router in ROUTERS:
        app.include_router(router, prefix="/api/v1", responses=problems.DOCUMENTED)
    app.include_router(health.router)
    app.include_router(monitoring.router, responses=problems.DOCUMENTED)
    app.include_router(docs_page.router)
    add_dashboard(app)
    return app
