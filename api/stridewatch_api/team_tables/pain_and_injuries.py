"""Tables of pain reports and of injuries."""

import difflib
import re
from collections import Counter

from stridewatch_api.access.caller import Caller
from stridewatch_api.clock import today_in
from stridewatch_api.database.connection import Db
from stridewatch_api.database.season_tables import InjuryRow, PainReportRow
from stridewatch_api.database.tables import RunnerRow, TeamRow
from stridewatch_api.injuries.entries import NewInjury, NewPainReport, record_once
from stridewatch_api.team_tables.cells import checked, runner_name, words
from stridewatch_api.team_tables.diagnoses import affirms_injury, diagnosis_in, lists_injury
from stridewatch_api.team_tables.outcome import TableImport
from stridewatch_api.teams.naming import plain
from stridewatch_core.wording import count_of
from stridewatch_drivers.tables.row import Row
from stridewatch_drivers.tables.table import Table
from stridewatch_drivers.tables.text import quote

NO_TREATMENT_COLUMN = (
    "it has no column for 'sought treatment', so none of these reports counts as an injury; "
    "if it has one by another name, rename that and import it again"
)
_PLURALS = {"pain report": "pain reports", "injury": "injuries"}


def import_pain_and_injuries(db: Db, caller: Caller, table: Table, team: TeamRow | None) -> TableImport:
    """A table with levels is one of pain, where a row with a diagnosis records an injury too."""
    is_pain = "level" in table.found
    runners = _Runners(db, caller, team)
    new: Counter[str] = Counter()
    known = 0
    warnings = [NO_TREATMENT_COLUMN] if is_pain and "sought treatment" not in table.found else []
    team_ids = set()
    future_lines = []
    uninjured_rows = []
    for row in table.rows:
        runner = runners.named_in(row)
        team_ids.add(runner.team_id)
        day, location, diagnosis = row.date("date"), _location(row), diagnosis_in(row)
        is_new = {}
        if is_pain:
            report = _pain_report(row, location)
            is_new["pain report"] = record_once(db, PainReportRow, runner.id, report, caller.name)[1]
        if affirms_injury(row) if is_pain else lists_injury(row, table.found.get("diagnosis", "")):
            injury = checked(row, NewInjury, date=day, location=location or "not stated", diagnosis=diagnosis)
            is_new["injury"] = record_once(db, InjuryRow, runner.id, injury, caller.name)[1]
        elif not is_pain or words(row, "diagnosis"):
            uninjured_rows.append(row)
        new.update(noun for noun in is_new if is_new[noun])
        known += bool(is_new) and not any(is_new.values())
        if day and day > today_in(runner.team.zone):
            future_lines.append(row.line)
    if uninjured_rows:
        first = uninjured_rows[0]
        warnings.append(
            f"no injury was read from {count_of(len(uninjured_rows), 'row')}, "
            f"first on line {first.line} ({quote(first.text('diagnosis') or '')})"
        )
    if future_lines:
        dates = count_of(len(future_lines), "date")
        warnings.append(
            f"it has {dates} in the future, first on line {future_lines[0]}; check the date order"
        )
    stored = (
        " and ".join(count_of(count, noun, _PLURALS[noun]) for noun, count in new.items()) or "nothing new"
    )
    summary = f"Stored {stored}" + (f"; {count_of(known, 'row')} stored before." if known else ".")
    return TableImport(summary=summary, warnings=warnings, team_ids=sorted(team_ids))


def _location(row: Row) -> str | None:
    side, location = words(row, "side"), words(row, "location")
    if side and location and side.casefold() not in location.casefold().split():
        return f"{side} {location}"
    return location


def _pain_report(row: Row, location: str | None) -> NewPainReport:
    out_of_ten = re.fullmatch(r"(\d{1,2}) ?(?:/|out of) ?10", row.text("level") or "")
    level = int(out_of_ten[1]) if out_of_ten else row.number("level")
    return checked(
        row,
        NewPainReport,
        date=row.date("date"),
        location=location or ("none" if level == 0 else "not stated"),
        level=level,
        sought_treatment=bool(row.yes_or_no("sought treatment")),
    )


class _Runners:
    def __init__(self, db: Db, caller: Caller, team: TeamRow | None) -> None:
        query = caller.select(RunnerRow)
        self._by_name: dict[str, list[RunnerRow]] = {}
        for runner in db.scalars(query.filter_by(team_id=team.id) if team else query):
            for key in {runner.id, plain(runner.name)}:
                self._by_name.setdefault(key, []).append(runner)

    def named_in(self, row: Row) -> RunnerRow:
        name, team = runner_name(row), words(row, "team")
        namesakes = self._by_name.get(plain(name), [])
        if not namesakes:
            close = difflib.get_close_matches(plain(name), self._by_name, 1, 0.8)
            guess = f" (the nearest is {quote(self._by_name[close[0]][0].name)})" if close else ""
            raise row.error(
                f"no runner is called {quote(name)}{guess}; correct it, or add them to the roster", "runner"
            )
        if team and len(namesakes) > 1:
            namesakes = [each for each in namesakes if plain(each.team.name) == plain(team)] or namesakes
        if len(namesakes) > 1:
            raise row.error(
                f"{len(namesakes)} runners are called {quote(name)}; give the team, or the runner's id",
                "runner",
            )
        return namesakes[0]
