"""What this process alone knows. Its counters start again with it."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from stridewatch_api.container import Services


class ReplicaMetrics(Collector):
    def __init__(self, services: Services) -> None:
        self._services = services

    def collect(self) -> Iterator[Metric]:
        link, sessions = self._services.intake.link, self._services.intake.sessions
        overruled = self._services.intake.authority.overruled
        gauges = [
            ("broker_connected", "1 while this replica hears the broker.", link.subscribed.is_set()),
            ("intake_shared", "1 while the broker gives each session to one replica.", link.shares_sessions),
            ("server_warnings", "Troubles such as a full disk.", len(self._services.host.troubles.latest())),
            ("sessions_waiting", "Sessions received and not yet stored.", sessions.waiting_sessions),
        ]
        counters = [
            ("broker_connections", "Times that this replica has connected to the broker.", link.connections),
            ("sessions_received", "Sessions from gateways, resends included.", sessions.received_sessions),
            ("sessions_deferred", "Sessions left for their gateway to resend.", sessions.deferred_sessions),
            ("messages_unreadable", "MQTT messages that were ignored or refused.", link.unreadable_messages),
            ("messages_overruled", "Data ignored because its sensor is another gateway's.", overruled),
            (
                "live_frames_dropped",
                "Frames shed, or missed by a watcher.",
                self._services.hub.dropped_frames,
            ),
        ]
        for name, meaning, value in gauges:
            yield GaugeMetricFamily(f"stridewatch_{name}", meaning, value)
        for name, meaning, value in counters:
            yield CounterMetricFamily(f"stridewatch_{name}", meaning, value)
