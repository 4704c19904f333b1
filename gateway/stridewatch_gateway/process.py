"""Runs a gateway as the main work of a process."""

import asyncio

from stridewatch_gateway.gateway import Gateway
from stridewatch_runtime import on_stop_signal


def run_until_signalled(gateway: Gateway) -> None:
    """One signal stops it cleanly. A second ends the process, and the next start finishes the sessions."""
    # aiomqtt needs a selector loop, which on Windows is not the default.
    with (
        asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner,
        on_stop_signal(runner.get_loop(), gateway.request_stop),
    ):
        runner.run(gateway.run())
