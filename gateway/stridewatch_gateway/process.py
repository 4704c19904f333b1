"""Runs a gateway as the main work of a process."""

import asyncio
import logging
import signal

from stridewatch_gateway.gateway import Gateway

log = logging.getLogger(__name__)

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def run_until_signalled(gateway: Gateway) -> None:
    """One signal stops it cleanly. A second ends the process, and the next start finishes the sessions."""
    # aiomqtt needs a selector loop, which on Windows is not the default and has no add_signal_handler.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        loop = runner.get_loop()

        def stop(*_: object) -> None:
            for number in _STOP_SIGNALS:
                signal.signal(number, signal.SIG_DFL)
            loop.call_soon_threadsafe(log.info, "stopping; press Ctrl-C again to leave at once")
            loop.call_soon_threadsafe(gateway.request_stop)

        earlier = {number: signal.signal(number, stop) for number in _STOP_SIGNALS}
        try:
            runner.run(gateway.run())
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)
