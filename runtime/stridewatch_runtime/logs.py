"""The log of a process that keeps running, and the warnings that stand until their cause is gone.

The log goes to standard error, as lines for people or as JSON for a collector. A record that tells of loss or
delay has an `event` among its extra fields, which only JSON shows.
"""

import logging
from typing import Literal

LogFormat = Literal["text", "json"]

_JSON_HANDLER = "stridewatch-json"
_OUR_LOGGERS = (
    "stridewatch",
    "stridewatch_api",
    "stridewatch_drivers",
    "stridewatch_gateway",
    "stridewatch_runtime",
)
_MAX_SHOWN = 20

log = logging.getLogger(__name__)


def show_logs(log_format: LogFormat = "text") -> None:
    """Show our own log from the level INFO, and the logs of libraries from WARNING."""
    handler = logging.StreamHandler()
    if log_format == "json":
        from pythonjsonlogger.json import JsonFormatter  # Quick commands load this module too.

        handler.name = _JSON_HANDLER
        names = {"levelname": "level", "name": "logger", "exc_info": "traceback"}
        handler.setFormatter(
            JsonFormatter(["levelname", "name", "message"], rename_fields=names, timestamp="time")
        )
        logging.captureWarnings(True)
    else:
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    for name in _OUR_LOGGERS:
        logging.getLogger(name).setLevel(logging.INFO)


def shown_format() -> LogFormat:
    """Return the format in use, for a child process that writes to the same log."""
    is_json = any(handler.name == _JSON_HANDLER for handler in logging.root.handlers)
    return "json" if is_json else "text"


class ActiveWarnings:
    """What is wrong just now, for a gateway's status or a server's health. Any thread may use it.

    It holds one message for each subject, and logs it when it first appears.
    """

    def __init__(self) -> None:
        self._messages: dict[str, str] = {}

    def report(self, subject: str, message: str) -> None:
        if subject not in self._messages:
            log.warning("%s", message)
        self._messages[subject] = message

    def clear(self, subject: str) -> None:
        self._messages.pop(subject, None)

    def latest(self) -> list[str]:
        return list(self._messages.copy().values())[-_MAX_SHOWN:]
