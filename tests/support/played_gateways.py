"""A gateway that sends whatever a test tells it to, through a real broker."""

import json
import queue
import secrets
from contextlib import contextmanager

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from stridewatch_core.records import topic
from tests.support.api import made_session


class PlayedGateway:
    def __init__(self, client, name):
        self.name, self._client = name, client
        self._receipts = queue.Queue()
        client.on_message = lambda _client, _data, message: self._receipts.put(json.loads(message.payload))
        client.subscribe(topic(name, "receipts"), 1)

    def send(self, channel, payload):
        payload = payload if isinstance(payload, bytes) else json.dumps(payload)
        self._client.publish(topic(self.name, channel), payload, qos=1).wait_for_publish(120)

    def deliver(self, session):
        """Why it was refused, or None."""
        self.send("sessions", session)
        return self._receipts.get(timeout=120)["refused"]

    def settle(self):
        """The receipts of all that was sent, once the server has got to the end of it."""
        self.send("sessions", {"summary": {"id": "the end"}})
        receipts = []
        while (receipt := self._receipts.get(timeout=120))["session_id"] != "the end":
            receipts.append(receipt)
        return receipts


@contextmanager
def played_gateway(broker_address, name=None):
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect(broker_address.host, broker_address.port)
    client.loop_start()
    try:
        yield PlayedGateway(client, name or f"played-{secrets.token_hex(3)}")
    finally:
        client.disconnect()
        client.loop_stop()


def session_payload(sensor, **fields):
    return made_session(sensor, **fields).model_dump(mode="json") | {"format": 1}


def frame_payload(sensor, t=1.0, entropy=0.7):
    measures = {"control_entropy": {"resultant": entropy}, "rms_g": {"resultant": 0.9}, "cadence_spm": 165}
    return {"sensor": sensor, "t": t, "activity": "running", **measures}


def status_payload(*sensors, online=True, link="streaming"):
    listed = [{"sensor": sensor, "link": link, "battery_pct": 80, "rate_hz": 100} for sensor in sensors]
    return {"gateway": "as it says", "online": online, "sensors": listed}


def notice_payload(sensor, t=1.0):
    drift = {"direction": "lower", "change": -0.2, "opening": 1.0, "recent": 0.8}
    return {"sensor": sensor, "t": t, "text": "Entropy has fallen.", **drift}
