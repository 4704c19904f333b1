"""Puts the features' routes together."""

import warnings
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from stridewatch_api.access import pain_links, sign_in
from stridewatch_api.access import routes as access
from stridewatch_api.access.throttle import Throttle
from stridewatch_api.assignments import routes as assignments
from stridewatch_api.baselines import routes as baselines
from stridewatch_api.dashboard.serving import add_dashboard
from stridewatch_api.flags import routes as flags
from stridewatch_api.injuries import routes as injuries
from stridewatch_api.live import routes as live
from stridewatch_api.monitoring import health
from stridewatch_api.monitoring import routes as monitoring
from stridewatch_api.reports import routes as reports
from stridewatch_api.runners import routes as runners
from stridewatch_api.sensors import routes as sensors
from stridewatch_api.services import Services
from stridewatch_api.sessions import routes as sessions
from stridewatch_api.team_tables import routes as team_tables
from stridewatch_api.teams import routes as teams
from stridewatch_api.treadmill import routes as treadmill
from stridewatch_api.uploads import routes as uploads
from stridewatch_api.web import docs_page, problems
from stridewatch_api.web.headers import ProtectiveHeaders
from stridewatch_api.webhooks import routes as webhooks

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
    problems.answer_errors_with_problems(app)
    for router in ROUTERS:
        app.include_router(router, prefix="/api/v1", responses=problems.DOCUMENTED)
    app.include_router(health.router)
    app.include_router(monitoring.router, responses=problems.DOCUMENTED)
    app.include_router(docs_page.router)
    add_dashboard(app)
    return app
