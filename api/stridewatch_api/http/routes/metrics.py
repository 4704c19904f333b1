"""The route that Prometheus scrapes."""

from fastapi import Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from stridewatch_api.http.routing import Admin, TheServices, guarded_router
from stridewatch_api.services.monitoring import InstallationMetrics, ReplicaMetrics

# Every Prometheus reads this version, and our names need no later one.
MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

router = guarded_router("health")


@router.get("/metrics", response_class=PlainTextResponse)
def read_metrics(caller: Admin, services: TheServices) -> Response:
    """In Prometheus's text format. It names gateways and sensors, never people."""
    registry = CollectorRegistry()
    registry.register(ReplicaMetrics(services))
    registry.register(InstallationMetrics(services.database))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=MEDIA_TYPE)
