"""Finding teams and runners by what people call them."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Generic, Protocol, TypeVar

from sqlalchemy import select

from stridewatch_api.db import Db, RunnerRow
from stridewatch_core import InputError

FIRST_TEAM = "My team"


class HasName(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def name(self) -> str: ...


class _HasRosterId(HasName, Protocol):
    @property
    def roster_id(self) -> str | None: ...


class _TeamLike(HasName, Protocol):
    @property
    def former_names(self) -> list[str]: ...


N = TypeVar("N", bound=HasName)
T = TypeVar("T", bound=_TeamLike)


class _RunnerLike(_HasRosterId, Protocol):
    @property
    def team_id(self) -> str: ...
    @property
    def former_names(self) -> Sequence[Any]: ...


R = TypeVar("R", bound=_RunnerLike)


class RunnerIndex(Generic[R]):
    """Finds runners by id, by name, by name with roster ID, and failing those by a former name."""

    def __init__(self, runners: Iterable[R]) -> None:
        self._present: defaultdict[str, list[R]] = defaultdict(list)
        self._former: defaultdict[str, list[tuple[str, R]]] = defaultdict(list)
        for runner in runners:
            self.add(runner)

    def add(self, runner: R) -> None:
        for key in {
            runner.id,
            normalized_name(runner.name),
            normalized_name(full_name(runner.name, runner.roster_id)),
        }:
            if runner not in self._present[key]:
                self._present[key].append(runner)
        for former in map(dict, runner.former_names):
            for name in (former["name"], full_name(former["name"], former["roster_id"])):
                self._former[normalized_name(name)].append((former["team_id"], runner))

    def called(self, name: str, team_id: str | None) -> list[R]:
        """Find the runners of that name. One who has left the team goes by the name that they had in it."""
        present = [it for it in self._present.get(normalized_name(name), ()) if team_id in (None, it.team_id)]
        former = {
            it.id: it
            for then_in, it in self._former.get(normalized_name(name), ())
            if team_id in (None, then_in, it.team_id)
        }
        return present or list(former.values())


def normalized_name(name: str) -> str:
    """Put a name in a form to compare, whatever its case, spacing, apostrophes or `Last, First`."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("\u2019", "'")
    last, _, first = text.partition(",")
    return " ".join(f"{first} {last}".split())


def find_by_name(name: str, among: Iterable[N], plural: str, remedy: str) -> N | None:
    """Find the one with this name or id, and refuse if there are namesakes."""
    wanted = normalized_name(name)
    namesakes = [each for each in among if each.id == name or normalized_name(each.name) == wanted]
    if len(namesakes) > 1:
        raise InputError(f"{len(namesakes)} {plural} are called {name!r}; {remedy}")
    return namesakes[0] if namesakes else None


def full_name(name: str, roster_id: str | None) -> str:
    return f"{name} ({roster_id})" if roster_id else name


def distinct_names(runners: Iterable[_HasRosterId]) -> dict[str, str]:
    """Give each runner's name by their id. Namesakes have their roster ID after the name."""
    runners = list(runners)
    counts = Counter(normalized_name(runner.name) for runner in runners)
    return {
        it.id: full_name(it.name, it.roster_id if counts[normalized_name(it.name)] > 1 else None)
        for it in runners
    }


def find_team(name: str, teams: Sequence[T], remedy: str) -> T | None:
    """Find a team by its name or id, or else by a name that it once had."""
    renamed = (team for team in teams if normalized_name(name) in map(normalized_name, team.former_names))
    return find_by_name(name, teams, "teams", remedy) or next(renamed, None)


def runner_name(db: Db, runner_id: str) -> str:
    team_id = db.get_one(RunnerRow, runner_id).team_id
    return distinct_names(db.scalars(select(RunnerRow).filter_by(team_id=team_id)))[runner_id]
