"""Imports a roster: who is in which team, and who wears which sensor from when until when."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo

from pydantic import BaseModel
from sqlalchemy import select, union

from stridewatch_api.db import (
    AssignmentRow,
    Db,
    ReplacedAssignmentRow,
    RunnerRow,
    SensorRow,
    SessionRow,
    TeamRow,
)
from stridewatch_api.domain import Day, Name, Placement, ZoneName, in_zone
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import FIRST_TEAM, RunnerIndex, find_team, full_name, normalized_name
from stridewatch_api.domain.scoring import rescore_team
from stridewatch_api.services.corrections import NO_RUN_MOVED
from stridewatch_api.services.spreadsheets.assignments import ListedAssignment, apply_assignments
from stridewatch_api.services.spreadsheets.tables import (
    NAMESAKE_REMEDY,
    TableImport,
    cell_keyword,
    cell_text,
    import_again,
    in_setup,
    roster_id_of,
    runner_name,
    validate_row,
)
from stridewatch_core import Argument, InputError, count_of
from stridewatch_core.records import Surface
from stridewatch_drivers.tables import SheetRow, Table, quote

_TEAM_ARG = Argument("team")
_OUTDOORS = {"outdoor", "outside", "road", "track", "trail", "overground"}


class _RosterEntry(BaseModel):
    runner: Name
    roster_id: Name | None
    team: Name | None
    time_zone: ZoneName | None
    sensor: Name | None
    placement: Placement | None
    surface: Surface | None
    since: Day | None
    until: Day | None


def import_roster(
    db: Db, caller: Caller, table: Table, team: TeamRow | None, timezone: str | None
) -> TableImport:
    """Applies a roster, which adds and corrects but never removes.

    `timezone` serves a new team whose rows give none.
    """
    teams = _TeamResolver(db, caller, timezone)
    if "sensor" not in table.found:
        teams.warnings.append("it has no column for the sensor, so no file can be matched to its runner")
    rows = teams.rows_for(team, table.rows) if team else table.rows
    sensor_ids = _SensorIdResolver(db)
    entries, matcher, listed = [_read_entry(row) for row in rows], RunnerMatcher(db, caller), []
    for row, entry in zip(rows, entries, strict=True):
        with row.locate_errors():
            its_team = teams.team(entry, team)
        listed.append((row, its_team, entry.sensor and sensor_ids.resolve(row, entry.sensor)))
    assignments, team_ids = [], set()
    for (row, _, sensor), entry, runner in zip(listed, entries, matcher.match_or_add(listed), strict=True):
        if runner is not None:
            team_ids.add(runner.team_id)
            assignments += [_listed_assignment(row, entry, sensor, runner)] if sensor else []
    changed, warnings, moves = apply_assignments(db, caller, assignments)
    matcher.suggest_merges()
    changes = [
        *teams.changes,
        *(f"added {count_of(count, 'runner')} to {name}" for name, count in matcher.added.items()),
        *([f"set {count_of(changed, 'sensor assignment')}"] if changed else []),
    ]
    summary = "; ".join(changes) or f"nothing new in {count_of(len(rows), 'row')}"
    return TableImport(
        summary=f"{summary[0].upper()}{summary[1:]}.",
        warnings=teams.warnings + matcher.warnings + warnings,
        moves=moves or ([NO_RUN_MOVED] if changed else []),
        team_ids=sorted(team_ids),
    )


def _read_entry(row: SheetRow) -> _RosterEntry:
    surface = cell_keyword(row, "surface")
    return validate_row(
        row,
        _RosterEntry,
        runner=runner_name(row),
        roster_id=roster_id_of(row),
        team=cell_text(row, "team"),
        time_zone=cell_text(row, "time zone"),
        sensor=cell_text(row, "sensor"),
        placement=cell_keyword(row, "placement"),
        surface="outdoors" if surface in _OUTDOORS else surface,
        since=row.date("since"),
        until=row.date("until"),
    )


def _listed_assignment(
    row: SheetRow, entry: _RosterEntry, sensor: str, runner: RunnerRow
) -> ListedAssignment:
    zone = runner.team.zone
    since, until = _read_bound(row, "since", zone), _read_bound(row, "until", zone, past_the_day=True)
    if since and until and until <= since:
        raise row.error("it ends before it starts; correct one of the dates", "until")
    return ListedAssignment(row, sensor, runner, entry.placement, entry.surface, since, until)


def _read_bound(row: SheetRow, column: str, zone: tzinfo, *, past_the_day: bool = False) -> datetime | None:
    moment = row.date_time(column)
    if moment and past_the_day and not row.has_time_of_day(column):
        moment += timedelta(days=1)
    return in_zone(moment, zone)


class _TeamResolver:
    """Finds or adds the team of each row of one roster, and notes the changes made."""

    def __init__(self, db: Db, caller: Caller, timezone: str | None) -> None:
        self.changes: list[str] = []
        self.warnings: list[str] = []
        self._db = db
        self._caller = caller
        self._timezone = timezone
        self._teams = list(db.scalars(caller.select(TeamRow)))
        self._stated_zones: dict[str, str] = {}

    def rows_for(self, team: TeamRow, rows: list[SheetRow]) -> list[SheetRow]:
        """Returns the rows of `team`. A roster sent for one team may list others, or misname that one."""
        names = {normalized_name(name): name for row in rows if (name := cell_text(row, "team"))}
        others = {
            key: name
            for key, name in names.items()
            if key not in map(normalized_name, (team.name, *team.former_names))
        }
        if not others:
            return rows
        listed = ", ".join(map(quote, list(others.values())[:3]))
        if len(others) < len(names):
            self.warnings.append(f"only the rows of {quote(team.name)} were read, and not those of {listed}")
            return [row for row in rows if normalized_name(cell_text(row, "team") or "") not in others]
        if any(normalized_name(known.name) in others for known in self._teams):
            raise rows[0].error(
                f"the roster is for {listed}, not {quote(team.name)}; choose that team", "team"
            )
        self.warnings.append(f"it names the team {listed}, but its runners were put in {quote(team.name)}")
        return rows

    def team(self, entry: _RosterEntry, chosen: TeamRow | None) -> TeamRow:
        team = chosen or self._named_team(entry)
        if entry.time_zone is None:
            if team.timezone == "UTC" and self._timezone not in (None, "UTC"):
                self._warn_of_utc(team)
            return team
        if self._stated_zones.setdefault(team.id, entry.time_zone) != entry.time_zone:
            raise InputError(f"an earlier row gives {quote(team.name)} another time zone; give a team one")
        if team.timezone != entry.time_zone:
            team.timezone = entry.time_zone
            rescore_team(self._db, team.id)
            self.changes.append(f"moved {team.name} to the time zone {team.timezone}")
        return team

    def _named_team(self, entry: _RosterEntry) -> TeamRow:
        if entry.team is None and len(self._teams) > 1:
            raise InputError(
                f"it names no team, and there are several; add a team column, or give {_TEAM_ARG}"
            )
        if entry.team is None and self._teams:
            return self._teams[0]
        name = entry.team or FIRST_TEAM
        if team := find_team(name, self._teams, "write the team's id for the name"):
            return team
        if self._caller.role != "admin":
            raise InputError(
                f"{quote(name)} is not your team, and only the admin adds teams; give {_TEAM_ARG}"
            )
        team = TeamRow(name=name, timezone=entry.time_zone or self._timezone or "UTC")
        self._db.add(team)
        self._db.flush()
        self._teams.append(team)
        self.changes.append(f"added the team {team.name} ({team.timezone})")
        if not (entry.time_zone or self._timezone):
            self._warn_of_utc(team)
        return team

    def _warn_of_utc(self, team: TeamRow) -> None:
        warning = (
            f"the days and weeks of {quote(team.name)} follow UTC; set its zone {in_setup()}, or add a "
            f"column 'time zone', with a name such as America/Chicago, and {import_again()}"
        )
        if warning not in self.warnings:
            self.warnings.append(warning)


class RunnerMatcher:
    """Finds the runner of each row of one table, among namesakes and those renamed or moved.

    `added` counts the new runners by their team's name.
    """

    def __init__(self, db: Db, caller: Caller) -> None:
        self.warnings: list[str] = []
        self.added: Counter[str] = Counter()
        self._added_ids: list[str] = []
        self._db = db
        self._caller = caller
        everyone = db.scalars(select(RunnerRow).order_by(RunnerRow.created_at, RunnerRow.id)).all()
        self._visible = [it for it in everyone if caller.team_id in (None, it.team_id)]
        self._index = RunnerIndex(everyone)
        self._warned_ids: set[str] = set()

    def match_existing(self, row: SheetRow, team: TeamRow | None) -> RunnerRow | None:
        """Returns a row's runner, or None for one who has moved to a team that is not the caller's."""
        name, team_name = runner_name(row), cell_text(row, "team")
        found = self._candidates(row, team.id if team else self._caller.team_id)
        if not found:
            by_name = {
                normalized_name(it.name): it for it in self._visible if team is None or it.team_id == team.id
            }
            close = difflib.get_close_matches(normalized_name(name), by_name, 1, 0.8)
            guess = f" (the nearest is {quote(by_name[close[0]].name)})" if close else ""
            whom = f"{quote(name)}{guess}"
            if self._index.called(name, team.id if team else self._caller.team_id):
                whom = f"{quote(name)} with that roster id"
            raise row.error(f"no runner is called {whom}; correct it, or add them to the roster", "runner")
        if team_name and len(found) > 1:
            found = [
                each for each in found if normalized_name(each.team.name) == normalized_name(team_name)
            ] or found
        return self._choose(row, found, team)

    def match_or_add(self, rows: Sequence[tuple[SheetRow, TeamRow, str | None]]) -> list[RunnerRow | None]:
        """Returns the runner of each row, given with its team and sensor, and adds those who are new."""
        runners: dict[int, RunnerRow | None] = {}
        sensors_of: defaultdict[str, set[str | None]] = defaultdict(set)
        for runner_id, its_sensor in self._db.execute(select(AssignmentRow.runner_id, AssignmentRow.sensor)):
            sensors_of[runner_id].add(its_sensor)

        def is_new_to_sensor(place: int) -> bool:
            row, team, sensor = rows[place]
            return not any(sensor in sensors_of[it.id] for it in self._candidates(row, team.id))

        # Of two namesakes who are given roster ids, the stored one is the one who has had that row's sensor.
        for place in sorted(range(len(rows)), key=is_new_to_sensor):
            row, team, sensor = rows[place]
            roster_id = roster_id_of(row)
            found = self._candidates(row, team.id)
            found = [it for it in found if sensor in sensors_of[it.id]] or found
            runner = runners[place] = self._choose(row, found or [self._add(row, team)], team)
            if runner is not None and runner.roster_id is None:
                runner.roster_id = roster_id
                self._index.add(runner)
        return [runners[place] for place in range(len(rows))]

    def suggest_merges(self) -> None:
        """Warns of each new runner who took another's place, and may be the same person spelt anew.

        Call it once the roster is applied.
        """
        query = select(AssignmentRow, ReplacedAssignmentRow.runner_id).join(
            ReplacedAssignmentRow, ReplacedAssignmentRow.replaced_by == AssignmentRow.id
        )
        for taken, former_id in self._db.execute(query.where(AssignmentRow.runner_id.in_(self._added_ids))):
            former = self._db.get_one(RunnerRow, former_id)
            if normalized_name(former.name) != normalized_name(taken.runner.name):
                self.warnings.append(
                    f"{quote(taken.runner.name)} is new, and took the place of {quote(former.name)} with "
                    f"{taken.sensor}; if they are one person, merge the two {in_setup()}"
                )

    def _candidates(self, row: SheetRow, team_id: str | None) -> list[RunnerRow]:
        found = self._index.called(runner_name(row), team_id)
        if (roster_id := roster_id_of(row)) is None:
            return found
        same = self._index.called(full_name(runner_name(row), roster_id), team_id)
        return same or [it for it in found if it.roster_id is None]

    def _add(self, row: SheetRow, team: TeamRow) -> RunnerRow:
        runner = RunnerRow(name=runner_name(row), team=team, roster_id=roster_id_of(row))
        self._db.add(runner)
        self._db.flush()
        if any(it.team_id == team.id for it in self._index.called(runner.name, team.id)):
            self.warnings.append(
                f"line {row.line}: another {quote(runner.name)} was added, as the roster id is new; "
                f"if they are one person, merge the two {in_setup()}"
            )
        self._index.add(runner)
        self.added[team.name] += 1
        self._added_ids.append(runner.id)
        return runner

    def _choose(self, row: SheetRow, found: list[RunnerRow], team: TeamRow | None) -> RunnerRow | None:
        name = runner_name(row)
        if len(found) > 1:
            remedy = NAMESAKE_REMEDY if len({it.team_id for it in found}) == 1 else "give the team"
            raise row.error(
                f"{len(found)} runners are called {quote(name)}; {remedy}, or write the runner's id", "runner"
            )
        (runner,) = found
        if self._caller.team_id not in (None, runner.team_id):
            self._warn(
                runner,
                f"line {row.line}: {quote(name)} has moved to another team, so their rows were passed over",
            )
            return None
        if team is not None and runner.team_id != team.id:
            self._warn(
                runner,
                f"line {row.line}: {quote(name)} has moved to {quote(runner.team.name)}, and stays there",
            )
        elif normalized_name(name) not in (
            runner.id,
            normalized_name(runner.name),
            normalized_name(full_name(runner.name, runner.roster_id)),
        ):
            self._warn(
                runner,
                f"line {row.line}: {quote(name)} was taken to be {quote(runner.name)}, who had that name",
            )
        return runner

    def _warn(self, runner: RunnerRow, warning: str) -> None:
        if runner.id not in self._warned_ids:
            self._warned_ids.add(runner.id)
            self.warnings.append(f"{warning}; if this is someone new, first add them {in_setup()}")


class _SensorIdResolver:
    """Turns what a roster calls a sensor into the id that its sessions bear.

    Our drivers' ids may be typed in any letter case. One chosen with `sensor=` may have any form.
    """

    def __init__(self, db: Db) -> None:
        reported = select(SensorRow.id).where(SensorRow.seen_at.is_not(None))
        self._known = set(db.scalars(union(reported, select(SessionRow.sensor))))

    def resolve(self, row: SheetRow, text: str) -> str:
        if text in self._known:
            return text
        alike = [each for each in self._known if each.casefold() == text.casefold()]
        return alike[0] if len(alike) == 1 else self._from_form(row, text)

    def _from_form(self, row: SheetRow, text: str) -> str:
        if node := re.fullmatch(r"(?i)microstrain[- ]0*(.+)", text):
            return f"microstrain-{node[1].lower()}"
        if prefixed := re.fullmatch(r"(?i)(?!actigraph)([a-z]+)-.+", text):
            return text.lower() if text.islower() or _is_our_prefix(prefixed[1].lower()) else text
        serial = re.sub(r"(?i)^actigraph[- ]", "", text).upper()
        if not re.fullmatch(r"[\w-]+", serial):
            raise row.error(
                f"{quote(text)} is not one serial number; give each sensor a row of its own", "sensor"
            )
        return f"actigraph-{serial}"


def _is_our_prefix(word: str) -> bool:
    from stridewatch_drivers.devices.ble import known_ble_models  # It loads bleak, which few servers need.

    return word in ("file", "sim", *(model.id_prefix for model in known_ble_models()))
