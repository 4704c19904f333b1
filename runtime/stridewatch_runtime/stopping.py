"""Signals, and how each of our processes stops. No other module touches a signal handler.

The process that a user started stops in good order, and then stops its children. So a child ignores what a
terminal sends to the whole process group, and exits by itself only if its parent dies. What differs between
operating systems belongs here too.
"""

import asyncio
import logging
import os
import signal
import sys
import threading
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

log = logging.getLogger(__name__)

_Handler = Callable[[int, FrameType | None], object] | signal.Handlers

_STOP_REQUESTS = (signal.SIGINT, signal.SIGTERM)
_HANGUPS = (signal.SIGHUP,) if hasattr(signal, "SIGHUP") else ()  # Windows has none.


def run_until_stopped(work: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """Run `work` on a new event loop, and give it an event that Ctrl-C, SIGTERM or SIGHUP sets.

    A second Ctrl-C or SIGTERM ends the process at once. A second SIGHUP does not, since a terminal that
    closes may send two.
    """

    async def main() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()

        def request_stop(*_: object) -> None:
            _set_handlers(_STOP_REQUESTS, signal.SIG_DFL)
            loop.call_soon_threadsafe(log.info, "stopping; press Ctrl-C again to leave at once")
            loop.call_soon_threadsafe(stop.set)

        # nohup has set SIGHUP to be ignored, and it must stay so.
        hangups = [number for number in _HANGUPS if signal.getsignal(number) != signal.SIG_IGN]
        # A selector loop on Windows has no add_signal_handler.
        with _handling([*_STOP_REQUESTS, *hangups], request_stop):
            await work(stop)

    # aiomqtt needs a selector loop, which on Windows is not the default.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main())


@contextmanager
def until_stopped() -> Iterator[None]:
    """Let Ctrl-C or SIGTERM end the block quietly, for a command that has no event loop."""
    with _handling([signal.SIGTERM], signal.default_int_handler), suppress(KeyboardInterrupt):
        yield


def ignore_ctrl_c() -> None:
    """Leave Ctrl-C to the parent of this worker process."""
    _set_handlers([signal.SIGINT], signal.SIG_IGN)


def ignore_stop_signals() -> None:
    """Ignore every request to stop, in a child that its parent needs in order to stop well.

    A service manager sends SIGTERM to the whole process group, as a terminal does with Ctrl-C and SIGHUP.
    """
    _set_handlers([*_STOP_REQUESTS, *_HANGUPS], signal.SIG_IGN)


@contextmanager
def children_ignoring_ctrl_c() -> Iterator[None]:
    """Make processes that start in the block ignore Ctrl-C, even while they load. For the main thread."""
    with _handling([signal.SIGINT], signal.SIG_IGN):
        yield


def exit_with_parent() -> None:
    """Exit at once when the parent ends, however it ends. A thread waits for that.

    A child that `multiprocessing` did not start must have a pipe from its parent as standard input, and must
    have read all that the parent writes there. The parent can then also stop it by closing the pipe.
    """
    threading.Thread(target=_exit_after_parent, name="exit-with-parent", daemon=True).start()


def _exit_after_parent() -> None:
    from multiprocessing import parent_process  # Only a child process needs it.

    if parent := parent_process():
        parent.join()
        os._exit(1)
    # Not through sys.stdin, whose lock the interpreter needs when it exits in the ordinary way.
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _set_handlers(numbers: Iterable[int], handler: _Handler) -> None:
    for number in numbers:
        signal.signal(number, handler)


@contextmanager
def _handling(numbers: Iterable[int], handler: _Handler) -> Iterator[None]:
    earlier = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, its_handler in earlier.items():
            signal.signal(number, its_handler)
