"""A roster: who is in which team, and who wears which sensor from when until when."""

from collections import Counter
from datetime import datetime, timedelta, tzinfo

from pydantic import BaseModel

from stridewatch_api.access.caller import Caller
from stridewatch_api.baselines.rescoring import rescore_team
from stridewatch_api.database.connection import Db
from stridewatch_api.database.tables import RunnerRow, TeamRow
from stridewatch_api.team_tables.cells import checked, keyword, runner_name, words
from stridewatch_api.team_tables.outcome import TableImport
from stridewatch_api.team_tables.sensor_ids import SensorIds
from stridewatch_api.team_tables.wearings import Wearing, apply_wearings
from stridewatch_api.teams.naming import FIRST_TEAM, plain, the_one_called
from stridewatch_api.web.fields import Day, Name, Placement, ZoneName, in_zone
from stridewatch_core.errors import InputError
from stridewatch_core.records.sessions import Surface
from stridewatch_core.wording import count_of
from stridewatch_drivers.tables.row import Row
from stridewatch_drivers.tables.table import Table
from stridewatch_drivers.tables.text import quote

_OUTDOORS = {"outdoor", "outside", "road", "track", "trail", "overground"}


class _Entry(BaseModel):
    runner: Name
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
    """It adds and corrects, and never removes. `timezone` serves a new team whose rows give none."""
    roster = _Roster(db, caller, timezone)
    if "sensor" not in table.found:
        roster.warnings.append("it has no column for the sensor, so no file can be matched to its runner")
    rows = roster.rows_for(team, table.rows) if team else table.rows
    sensor_ids = SensorIds(db)
    wearings = []
    team_ids = set()
    for row in rows:
        entry = _entry(row)
        with row.blamed():
            runner = roster.runner(entry.runner, roster.team(entry, team))
        team_ids.add(runner.team_id)
        if entry.sensor:
            wearings.append(_wearing(row, entry, sensor_ids.named_in(row, entry.sensor), runner))
    changed, warnings = apply_wearings(db, caller, wearings)
    news = [
        *roster.news,
        *(f"added {count_of(count, 'runner')} to {name}" for name, count in roster.added_runners.items()),
        *([f"set {count_of(changed, 'sensor assignment')}"] if changed else []),
    ]
    summary = "; ".join(news) or f"nothing new in {count_of(len(rows), 'row')}"
    return TableImport(
        summary=f"{summary[0].upper()}{summary[1:]}.",
        warnings=roster.warnings + warnings,
        team_ids=sorted(team_ids),
    )


class _Roster:
    def __init__(self, db: Db, caller: Caller, timezone: str | None) -> None:
        self.news: list[str] = []
        self.warnings: list[str] = []
        self.added_runners: Counter[str] = Counter()
        self._db = db
        self._caller = caller
        self._timezone = timezone
        self._teams = list(db.scalars(caller.select(TeamRow)))
        self._runners: dict[str, list[RunnerRow]] = {}
        self._stated_zones: dict[str, str] = {}

    def rows_for(self, team: TeamRow, rows: list[Row]) -> list[Row]:
        """A roster that is sent for one team may list others too, or call that one by another name."""
        names = {plain(name): name for row in rows if (name := words(row, "team"))}
        others = {key: name for key, name in names.items() if key != plain(team.name)}
        if not others:
            return rows
        listed = ", ".join(map(quote, list(others.values())[:3]))
        if len(others) < len(names):
            self.warnings.append(f"only the rows of {quote(team.name)} were read, and not those of {listed}")
            return [row for row in rows if plain(words(row, "team") or "") not in others]
        if any(plain(known.name) in others for known in self._teams):
            raise rows[0].error(
                f"the roster is for {listed}, not {quote(team.name)}; choose that team", "team"
            )
        self.warnings.append(f"it names the team {listed}, but its runners were put in {quote(team.name)}")
        return rows

    def team(self, entry: _Entry, chosen: TeamRow | None) -> TeamRow:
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
            self.news.append(f"moved {team.name} to the time zone {team.timezone}")
        return team

    def runner(self, name: str, team: TeamRow) -> RunnerRow:
        if team.id not in self._runners:
            self._runners[team.id] = list(
                self._db.scalars(self._caller.select(RunnerRow).filter_by(team_id=team.id))
            )
        runner = the_one_called(name, self._runners[team.id], "runners", "write the runner's id for the name")
        if runner is None:
            runner = RunnerRow(name=name, team=team)
            self._db.add(runner)
            self._db.flush()
            self._runners[team.id].append(runner)
            self.added_runners[team.name] += 1
        return runner

    def _named_team(self, entry: _Entry) -> TeamRow:
        if entry.team is None and len(self._teams) > 1:
            raise InputError("it names no team, and there are several; add a team column, or give --team")
        if entry.team is None and self._teams:
            return self._teams[0]
        name = entry.team or FIRST_TEAM
        if team := the_one_called(name, self._teams, "teams", "write the team's id for the name"):
            return team
        if self._caller.role != "admin":
            raise InputError(f"{quote(name)} is not your team, and only the admin adds teams; give --team")
        team = TeamRow(name=name, timezone=entry.time_zone or self._timezone or "UTC")
        self._db.add(team)
        self._db.flush()
        self._teams.append(team)
        self.news.append(f"added the team {team.name} ({team.timezone})")
        if not (entry.time_zone or self._timezone):
            self._warn_of_utc(team)
        return team

    def _warn_of_utc(self, team: TeamRow) -> None:
        warning = (
            f"the days and weeks of {quote(team.name)} follow UTC; set its zone in the dashboard, or add a "
            "column 'time zone', with a name such as America/Chicago, and import it again"
        )
        if warning not in self.warnings:
            self.warnings.append(warning)


def _entry(row: Row) -> _Entry:
    surface = keyword(row, "surface")
    return checked(
        row,
        _Entry,
        runner=runner_name(row),
        team=words(row, "team"),
        time_zone=words(row, "time zone"),
        sensor=words(row, "sensor"),
        placement=keyword(row, "placement"),
        surface="outdoors" if surface in _OUTDOORS else surface,
        since=row.date("since"),
        until=row.date("until"),
    )


def _wearing(row: Row, entry: _Entry, sensor: str, runner: RunnerRow) -> Wearing:
    zone = runner.team.zone
    since, until = _edge(row, "since", zone), _edge(row, "until", zone, past_the_day=True)
    if since and until and until <= since:
        raise row.error("it ends before it starts; correct one of the dates", "until")
    return Wearing(row, sensor, runner, entry.placement, entry.surface, since, until)


def _edge(row: Row, column: str, zone: tzinfo, *, past_the_day: bool = False) -> datetime | None:
    moment = row.moment(column)
    if moment and past_the_day and not row.has_time_of_day(column):
        moment += timedelta(days=1)
    return in_zone(moment, zone)
