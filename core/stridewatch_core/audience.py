"""Words a message for whoever will read it: a Python caller, the command's user or a page's user.

Each way in says once whom it serves, and a message is worded as it is made, so nothing rewrites it later.
Make such a message where it is needed, not in a module's constant, which is worded only once.

>>> with addressing("command"):
...     print(f"give {RATE_ARG}")
give --rate
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

Audience = Literal["python", "command", "page"]

# A REST client names its audience in this header. One that names none is taken for the command.
AUDIENCE_HEADER = "Stridewatch-Audience"

_of_process: Audience = "python"
_of_task: ContextVar[Audience] = ContextVar("audience")


def current_audience() -> Audience:
    return _of_task.get(_of_process)


@contextmanager
def addressing(audience: Audience) -> Iterator[None]:
    """Word messages for `audience` in this thread or task, such as one request or one job."""
    token = _of_task.set(audience)
    try:
        yield
    finally:
        _of_task.reset(token)


@contextmanager
def addressing_by_default(audience: Audience) -> Iterator[None]:
    """Word messages for `audience` in every thread of this process that names no other."""
    global _of_process
    former, _of_process = _of_process, audience
    try:
        yield
    finally:
        _of_process = former


def worded(text: str, *, python: str | None = None, page: str | None = None) -> str:
    """Choose a phrase for the current audience. `text` is the command's, and serves where none is given."""
    return {"python": python, "page": page}.get(current_audience()) or text


@dataclass(frozen=True, slots=True)
class Argument:
    """Something that a caller can give. As a string it is `date_order=`, `--date-order` or “Date order”.

    Attributes:
        name: The argument in Python.
        option: The command's option without its dashes, if that is not `name` with hyphens.
        label: The field's label on the page. With none, a page's user is told of the option.
    """

    name: str
    option: str | None = None
    label: str | None = None

    def __str__(self) -> str:
        option = self.option or self.name.replace("_", "-")
        return worded(f"--{option}", python=f"{self.name}=", page=self.label and f"“{self.label}”")


# What settles the things that a file leaves open.
RATE_ARG = Argument("rate_hz", option="rate", label="Sample rate")
TIMEZONE_ARG = Argument("timezone", label="Time zone")
START_ARG = Argument("start", label="Start")
UNITS_ARG = Argument("units", label="Units")
DATE_ORDER_ARG = Argument("date_order", label="Date order")
AXES_ARG = Argument("axes", label="Axes")
