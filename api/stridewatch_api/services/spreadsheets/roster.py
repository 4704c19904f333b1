"""A roster: who is in which team, and who wears which sensor from when until when."""

from datetime import datetime, timedelta, tzinfo

from pydantic import BaseModel

from stridewatch_api.db import Db, RunnerRow, TeamRow
from stridewatch_api.domain import Day, Name, Placement, ZoneName, in_zone
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import FIRST_TEAM, find_team, normalized_name
from stridewatch_api.domain.scoring import rescore_team
from stridewatch_api.services.corrections import NO_RUN_MOVED
from stridewatch_api.services.spreadsheets.cells import checked, keyword, roster_id_of, runner_name, words
from stridewatch_api.services.spreadsheets.outcome import TableImport
from stridewatch_api.services.spreadsheets.people import People
from stridewatch_api.services.spreadsheets.sensor_ids import SensorIds
from stridewatch_api.services.spreadsheets.wearings import Wearing, apply_wearings
from stridewatch_core import InputError, count_of
from stridewatch_core.records import Surface
from stridewatch_drivers.tables import Row, Table, quote

_OUTDOORS = {"outdoor", "outside", "road", "track", "trail", "overground"}


class _Entry(BaseModel):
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
    """It adds and corrects, and never removes. `timezone` serves a new team whose rows give none."""
    roster = _Roster(db, caller, timezone)
    if "sensor" not in table.found:
        roster.warnings.append("it has no column for the sensor, so no file can be matched to its runner")
    rows = roster.rows_for(team, table.rows) if team else table.rows
    sensor_ids = SensorIds(db)
    entries, people, listed = [_entry(row) for row in rows], People(db, caller), []
    for row, entry in zip(rows, entries, strict=True):
        with row.blamed():
            its_team = roster.team(entry, team)
        listed.append((row, its_team, entry.sensor and sensor_ids.named_in(row, entry.sensor)))
    wearings, team_ids = [], set()
    for (row, _, sensor), entry, runner in zip(listed, entries, people.enrol(listed), strict=True):
        if runner is not None:
            team_ids.add(runner.team_id)
            wearings += [_wearing(row, entry, sensor, runner)] if sensor else []
    changed, warnings, moves = apply_wearings(db, caller, wearings)
    people.offer_merges()
    news = [
        *roster.news,
        *(f"added {count_of(count, 'runner')} to {name}" for name, count in people.added.items()),
        *([f"set {count_of(changed, 'sensor assignment')}"] if changed else []),
    ]
    summary = "; ".join(news) or f"nothing new in {count_of(len(rows), 'row')}"
    return TableImport(
        summary=f"{summary[0].upper()}{summary[1:]}.",
        warnings=roster.warnings + people.warnings + warnings,
        moves=moves or ([NO_RUN_MOVED] if changed else []),
        team_ids=sorted(team_ids),
    )


class _Roster:
    def __init__(self, db: Db, caller: Caller, timezone: str | None) -> None:
        self.news: list[str] = []
        self.warnings: list[str] = []
        self._db = db
        self._caller = caller
        self._timezone = timezone
        self._teams = list(db.scalars(caller.select(TeamRow)))
        self._stated_zones: dict[str, str] = {}

    def rows_for(self, team: TeamRow, rows: list[Row]) -> list[Row]:
        """A roster that is sent for one team may list others too, or call that one by another name."""
        names = {normalized_name(name): name for row in rows if (name := words(row, "team"))}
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
            return [row for row in rows if normalized_name(words(row, "team") or "") not in others]
        if any(normalized_name(known.name) in others for known in self._teams):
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

    def _named_team(self, entry: _Entry) -> TeamRow:
        if entry.team is None and len(self._teams) > 1:
            raise InputError("it names no team, and there are several; add a team column, or give --team")
        if entry.team is None and self._teams:
            return self._teams[0]
        name = entry.team or FIRST_TEAM
        if team := find_team(name, self._teams, "write the team's id for the name"):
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
        roster_id=roster_id_of(row),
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
