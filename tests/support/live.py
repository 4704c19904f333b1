"""A stand-in for a gateway, whose frames a test makes up and sends through a real broker."""

import json
import secrets
import time
from datetime import UTC, datetime

from paho.mqtt.client import CallbackAPIVersion, Client

from stridewatch_core.records import Series, topic
from tests.support.api import made_session, on_day, wait_for


class Belt:
    """One runner's sensor. Its clock, `t`, runs as fast as frames are made."""

    def __init__(self, api, broker_address):
        self.api, self.sensor, self.t = api, f"belt-{secrets.token_hex(3)}", time.time()
        self.runner_id = api.add_runner()
        wearing = {"placement": "hip", "since": on_day(0)}
        self.assignment_id = api.create(
            "/assignments", sensor=self.sensor, runner_id=self.runner_id, **wearing
        )["id"]
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.connect(broker_address.host, broker_address.port)
        self._client.loop_start()
        status = {"sensor": self.sensor, "link": "streaming", "rate_hz": 100, "source": "simulated"}
        self.send("status", {"gateway": "belt", "online": True, "sensors": [status]})
        wait_for(lambda: api.read(f"/sensors/{self.sensor}")["online"])

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def send(self, channel, payload):
        self._client.publish(topic("belt", channel), json.dumps(payload), qos=1).wait_for_publish()

    def run(self, seconds, entropy=1.0, **fields):
        """Returns the frames once the server has them."""
        measures = {
            "control_entropy": {"resultant": entropy},
            "rms_g": {"resultant": 0.9},
            "cadence_spm": 165,
        }
        self.t = max(self.t, self.api.services.hub.runs.clock_s(self.sensor))
        frames = [
            {"sensor": self.sensor, "t": self.t + second, "activity": "running"} | measures | fields
            for second in range(1, seconds + 1)
        ]
        self.t += seconds
        self.send("metrics", frames)
        wait_for(lambda: self.so_far(seconds=0.5)["series"]["t"] == [self.t])
        return frames

    def so_far(self, **params):
        return self.api.read(f"/sensors/{self.sensor}/run", **params)

    def session(self, frames, **fields):
        """What a gateway would make of those frames."""
        columns = {name: [frame.get(name) for frame in frames] for name in Series.model_fields}
        columns["lost_samples"] = [0] * len(frames)
        for name in ("control_entropy", "rms_g"):
            columns[name] = [value["resultant"] for value in columns[name]]
        started_at = datetime.fromtimestamp(frames[0]["t"], UTC).isoformat()
        session = made_session(self.sensor, started_at=started_at, minutes=(len(frames) - 1) / 60, **fields)
        return session.model_copy(update={"series": Series.model_validate(columns)})
