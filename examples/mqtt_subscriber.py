"""Prints the live frames of every sensor, from the broker.

stridewatch serve --device sim:
python examples/mqtt_subscriber.py --port 1883
"""

import argparse
import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

import aiomqtt


async def frames(client: aiomqtt.Client) -> AsyncIterator[Any]:
    await client.subscribe("stridewatch/v1/+/metrics")
    async for message in client.messages:
        for frame in json.loads(message.payload):
            yield frame


def describe(frame: Any) -> str:
    entropy, rms_g = frame["control_entropy"]["resultant"], frame["rms_g"]["resultant"]
    # The entropy of a sensor that is still is that of its noise.
    if frame["activity"] == "still" or entropy is None:
        return f"{frame['sensor']}: {frame['activity']}"
    return f"{frame['sensor']}: {frame['activity']}, entropy {entropy:.2f}, RMS {rms_g:.2f} g"


async def watch(host: str, port: int) -> None:
    try:
        async with aiomqtt.Client(host, port) as client:
            async for frame in frames(client):
                print(describe(frame), flush=True)
    except aiomqtt.MqttError as error:
        raise SystemExit(
            f"No broker at {host}:{port} ({error}). `stridewatch serve` prints its port."
        ) from None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    arguments = parser.parse_args()
    # aiomqtt needs a selector loop, which on Windows is not the default.
    with suppress(KeyboardInterrupt), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(watch(arguments.host, arguments.port))


if __name__ == "__main__":
    main()
