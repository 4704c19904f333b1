"""Where the `import` command puts its files: straight into a database, or through a server."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from stridewatch_api.imports.options import ImportOptions
from stridewatch_api.imports.reports import FileReport
from stridewatch_api.runners.routes import Runner
from stridewatch_api.teams.routes import Team
from stridewatch_api.web.fields import Name, ZoneName
from stridewatch_api.web.problems import describe_faults
from stridewatch_core.errors import InputError

FIRST_TEAM = "My team"

OnProgress = Callable[[float], None]


class Destination(ABC):
    """`created` names each team and runner that had to be made."""

    def __init__(self) -> None:
        self.created: list[str] = []

    @abstractmethod
    def teams(self) -> list[Team]: ...

    @abstractmethod
    def runners(self) -> list[Runner]: ...

    @abstractmethod
    def add_team(self, name: str, timezone: str) -> Team: ...

    @abstractmethod
    def add_runner(self, name: str, team_id: str) -> Runner: ...

    @abstractmethod
    def import_file(
        self,
        path: Path,
        options: ImportOptions,
        team_id: str | None,
        runner_id: str | None,
        on_progress: OnProgress,
    ) -> FileReport: ...

    @abstractmethod
    def close(self) -> None: ...

    def find_or_add(
        self, team_name: str | None, runner_name: str | None, timezone: str | None
    ) -> tuple[str | None, str | None]:
        """The ids of the team and the runner. Letter case and spacing do not make a name new."""
        team_name, runner_name = _checked("--team", team_name), _checked("--runner", runner_name)
        team = self._team(team_name, timezone) if team_name else None
        if runner_name is None:
            return (team.id if team else None), None
        candidates = [each for each in self.runners() if team is None or each.team_id == team.id]
        namesakes = [each for each in candidates if _is_called(each, runner_name)]
        if len(namesakes) > 1:
            remedy = "give the runner's id as --runner" if team else "say which team with --team"
            raise InputError(f"{len(namesakes)} runners are called {runner_name!r}; {remedy}")
        if namesakes:
            return namesakes[0].team_id, namesakes[0].id
        team = team or self._only_team(runner_name, timezone)
        runner = self.add_runner(runner_name, team.id)
        self.created.append(f"runner {runner.name} in {team.name}")
        return team.id, runner.id

    def _team(self, name: str, timezone: str | None) -> Team:
        namesakes = [team for team in self.teams() if _is_called(team, name)]
        if len(namesakes) > 1:
            raise InputError(f"{len(namesakes)} teams are called {name!r}; give the team's id as --team")
        if namesakes:
            return namesakes[0]
        team = self.add_team(name, _zone_or_utc(timezone))
        self.created.append(f"team {team.name}, in the time zone {team.timezone}")
        return team

    def _only_team(self, runner_name: str, timezone: str | None) -> Team:
        teams = self.teams()
        if len(teams) > 1:
            raise InputError(f"no runner is called {runner_name!r}; to add them, say which team with --team")
        return teams[0] if teams else self._team(FIRST_TEAM, timezone)


def _checked(option: str, name: str | None) -> str | None:
    try:
        return None if name is None else TypeAdapter(Name).validate_python(name)
    except ValidationError as error:
        raise InputError(f"{option}: {describe_faults(error.errors())}") from None


def _is_called(known: Team | Runner, name: str) -> bool:
    def plain(text: str) -> list[str]:
        return unicodedata.normalize("NFKC", text).casefold().split()

    return known.id == name or plain(known.name) == plain(name)


def _zone_or_utc(timezone: str | None) -> str:
    """A bare offset will do for a file, but not for a team, whose season may cross a change of the clocks."""
    try:
        return TypeAdapter(ZoneName).validate_python(timezone)
    except ValidationError:
        return "UTC"
