"""Where the `import` and `report` commands work: straight on a database, or through a server."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from stridewatch_api.domain import Name, ZoneName
from stridewatch_api.domain.reports import Span, TeamStatus
from stridewatch_api.domain.roster import FIRST_TEAM, full_name, team_called
from stridewatch_api.http import describe_faults
from stridewatch_api.http.routes import Runner, Team
from stridewatch_api.services.corrections import RunnerIndex
from stridewatch_api.services.imports import ImportOptions, OnProgress, Result
from stridewatch_api.services.spreadsheets import Kind, TableImport, TableOptions
from stridewatch_core import InputError

Document = Literal["html", "json", "csv", "deidentified"]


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
    def import_table(
        self, kind: Kind, path: Path, options: TableOptions, team_id: str | None
    ) -> TableImport: ...

    @abstractmethod
    def import_recordings(
        self,
        paths: Sequence[Path],
        options: ImportOptions,
        team_id: str | None,
        runner_id: str | None,
        on_progress: OnProgress,
    ) -> Iterator[Result]:
        """Each file with its report, or with why it was refused."""

    @abstractmethod
    def team_status(self, team_id: str) -> TeamStatus: ...

    @abstractmethod
    def team_document(self, team_id: str, document: Document, span: Span, seed: int) -> bytes: ...

    @abstractmethod
    def runner_document(self, runner_id: str, document: Document, span: Span) -> bytes: ...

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
        if runner := self._runner(runner_name, team):
            return runner.team_id, runner.id
        team = team or self._only_team(runner_name, timezone)
        runner = self.add_runner(runner_name, team.id)
        self.created.append(f"runner {runner.name} in {team.name}")
        return team.id, runner.id

    def find(self, team_name: str | None, runner_name: str | None) -> Team | Runner:
        """The runner if one is named, else the team. The only team need not be named."""
        teams = self.teams()
        if not teams:
            raise InputError("no team is stored there; check --data, or run `stridewatch import` first")
        listed = ", ".join(repr(each.name) for each in teams[:10])
        team = _team_called(team_name, teams) if team_name else None
        if team_name and team is None:
            raise InputError(f"no team is called {team_name!r}; give --team one of {listed}")
        if runner_name:
            if runner := self._runner(runner_name, team):
                return runner
            raise InputError(f"no runner is called {runner_name!r}; check --runner against the roster")
        if team is None and len(teams) > 1:
            raise InputError(f"there are several teams; give --team one of {listed}")
        return team or teams[0]

    def _runner(self, name: str, team: Team | None) -> Runner | None:
        found = RunnerIndex(self.runners()).called(name, team.id if team else None)
        if len(found) > 1:
            told_apart = [repr(full_name(it.name, it.roster_id)) for it in found if it.roster_id]
            remedy = f"give --runner as {' or '.join(told_apart) or 'the id of one'}" + (
                "" if team else ", or give --team"
            )
            raise InputError(f"{len(found)} runners are called {name!r}; {remedy}")
        return found[0] if found else None

    def _team(self, name: str, timezone: str | None) -> Team:
        if team := _team_called(name, self.teams()):
            return team
        team = self.add_team(name, named_zone(timezone) or "UTC")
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


def _team_called(name: str, teams: list[Team]) -> Team | None:
    return team_called(name, teams, "give the team's id as --team")


def named_zone(timezone: str | None) -> str | None:
    """A bare offset will do for a file, but not for a team, whose season may cross a change of the clocks."""
    try:
        return TypeAdapter(ZoneName).validate_python(timezone)
    except ValidationError:
        return None
