"""What is wrong just now, for the log and for a gateway's status or a server's health."""

import logging

log = logging.getLogger(__name__)

_MOST_SHOWN = 20


class Troubles:
    """One message a subject, logged when it first appears. Any thread may use it."""

    def __init__(self) -> None:
        self._messages: dict[str, str] = {}

    def report(self, subject: str, message: str) -> None:
        if subject not in self._messages:
            log.warning("%s", message)
        self._messages[subject] = message

    def clear(self, subject: str) -> None:
        self._messages.pop(subject, None)

    def latest(self) -> list[str]:
        return list(self._messages.copy().values())[-_MOST_SHOWN:]
