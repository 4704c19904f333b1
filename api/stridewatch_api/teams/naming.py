"""Finding teams and runners by what people call them."""

import unicodedata
from collections.abc import Iterable
from typing import Protocol, TypeVar

from stridewatch_core.errors import InputError

FIRST_TEAM = "My team"


class Named(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def name(self) -> str: ...


N = TypeVar("N", bound=Named)


def plain(name: str) -> str:
    """Letter case, spacing and the style of an apostrophe do not make a name new, nor does `Last, First`."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("\u2019", "'")
    last, _, first = text.partition(",")
    return " ".join(f"{first} {last}".split())


def the_one_called(name: str, among: Iterable[N], plural: str, remedy: str) -> N | None:
    """An id serves as a name too."""
    wanted = plain(name)
    namesakes = [each for each in among if each.id == name or plain(each.name) == wanted]
    if len(namesakes) > 1:
        raise InputError(f"{len(namesakes)} {plural} are called {name!r}; {remedy}")
    return namesakes[0] if namesakes else None
