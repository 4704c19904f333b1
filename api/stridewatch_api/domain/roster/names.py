"""Finding teams and runners by what people call them."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

from stridewatch_core import InputError

FIRST_TEAM = "My team"


class Named(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def name(self) -> str: ...


class OnRoster(Named, Protocol):
    @property
    def roster_id(self) -> str | None: ...


class Renamable(Named, Protocol):
    @property
    def former_names(self) -> list[str]: ...


N = TypeVar("N", bound=Named)
T = TypeVar("T", bound=Renamable)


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


def full_name(name: str, roster_id: str | None) -> str:
    return f"{name} ({roster_id})" if roster_id else name


def distinct_names(runners: Iterable[OnRoster]) -> dict[str, str]:
    """By runner id. Namesakes have their roster ID after the name."""
    runners = list(runners)
    counts = Counter(plain(runner.name) for runner in runners)
    return {it.id: full_name(it.name, it.roster_id if counts[plain(it.name)] > 1 else None) for it in runners}


def team_called(name: str, teams: Sequence[T], remedy: str) -> T | None:
    """By its name or id, or else by a name that it once had."""
    renamed = (team for team in teams if plain(name) in map(plain, team.former_names))
    return the_one_called(name, teams, "teams", remedy) or next(renamed, None)
