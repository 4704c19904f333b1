"""Sensors for the live page: a real gateway, or frames written straight to the broker."""

import json
import subprocess
import time
from contextlib import contextmanager

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from stridewatch_core.records import topic
from tests.support.command import STRIDEWATCH


@contextmanager
def running_command(*arguments):
    with subprocess.Popen([*STRIDEWATCH, *map(str, arguments)]) as process:
        try:
            yield process
        finally:
            process.kill()


def running_gateway(broker, data_dir, device_uri):
    return running_command("gateway", "--broker", broker.url, "--data", data_dir, "--device", device_uri)


class FrameSender:
    """Its clock moves a second with each call, however fast the calls come."""

    def __init__(self, client, sensors):
        self.t = time.time()
        self._client, self._sensors = client, sensors

    def send(self, entropy, seconds=1):
        for _ in range(seconds):
            self.t += 1
            frames = [self._frame(sensor, entropy) for sensor in self._sensors]
            self.publish("metrics", frames)

    def publish(self, channel, payload):
        self._client.publish(topic("track", channel), json.dumps(payload), qos=1).wait_for_publish(60)

    def _frame(self, sensor, entropy):
        return {
            "sensor": sensor,
            "t": self.t,
            "activity": "running",
            "control_entropy": dict.fromkeys(("resultant", "vt", "ml", "ap"), entropy),
            "rms_g": dict.fromkeys(("resultant", "vt", "ml", "ap"), 0.91),
            "cadence_spm": 165.5,
        }


@contextmanager
def sending_frames(broker, sensors):
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect(broker.address.host, broker.address.port)
    client.loop_start()
    try:
        yield FrameSender(client, sensors)
    finally:
        client.disconnect()
        client.loop_stop()
