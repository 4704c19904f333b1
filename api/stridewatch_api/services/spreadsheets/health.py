"""Imports tables of pain reports and of injuries."""

import re
from collections import Counter, defaultdict
from datetime import date
from itertools import groupby

from sqlalchemy import select

from stridewatch_api.db import Db, InjuryRow, PainReportRow, TeamRow
from stridewatch_api.domain import (
    HealthEntry,
    NewInjury,
    NewPainReport,
    record_entry_once,
    redate_entry,
    was_entry_deleted,
)
from stridewatch_api.domain.access import Caller
from stridewatch_api.services.spreadsheets.roster import RunnerMatcher
from stridewatch_api.services.spreadsheets.tables import (
    TableImport,
    cell_keyword,
    cell_text,
    import_again,
    validate_row,
)
from stridewatch_core import DATE_ORDER_ARG, count_of
from stridewatch_core.season import place_of
from stridewatch_drivers.tables import SheetRow, Table, quote

_WELL = re.compile(
    r"(no|not) (\w+ )?injur(y|ies|ed)( \w+)?|uninjured|injury[- ]free|no (pain|issues?|problems?)"
    r"|healthy|fine|ok|okay|well|(all )?(good|clear)"
)
_NO = re.compile(r"no|n|0|f|false|nope|nil|negative|nein|non|nee|falsch|faux|(none|nothing)( [\w ]+)?")
_YES = re.compile(r"yes|y|1|t|x|true|ja|oui|si|sí|wahr|vrai")
# One clause only: "no fracture, but a stress reaction" is a diagnosis.
_UNDECIDED = re.compile(
    r"tb[acd]|\?+|maybe|un(known|sure|clear|certain|diagnosed|determined)|(i )?(don['\u2019]?t|do not) know"
    r"|(no|not|pending|awaiting|waiting|to be)( (?!but\b)[\w-]+)*"
)

_PLURALS = {"pain report": "pain reports", "injury": "injuries"}


def import_pain_and_injuries(
    db: Db, caller: Caller, table: Table, team: TeamRow | None, file_digest: str
) -> TableImport:
    """Stores a table's entries. One with levels is of pain, where a diagnosis records an injury too."""
    is_pain = "level" in table.found
    matcher, entries = RunnerMatcher(db, caller), _EntryRecorder(db, caller, file_digest)
    new: Counter[str] = Counter()
    known = 0
    warnings = [_no_treatment_warning()] if is_pain and "sought treatment" not in table.found else []
    team_ids = set()
    uninjured_rows = []
    for row in table.rows:
        if (runner := matcher.match_existing(row, team)) is None:
            continue
        team_ids.add(runner.team_id)
        day, location, diagnosis = row.date("date"), _location(row), _diagnosis_in(row)
        is_new = {}
        if is_pain:
            report = _pain_report(row, location)
            is_new["pain report"] = entries.record(PainReportRow, runner.id, report, row.line)
        if _affirms_injury(row) if is_pain else _lists_injury(row, table.found.get("diagnosis", "")):
            injury = validate_row(
                row, NewInjury, date=day, location=location or "not stated", diagnosis=diagnosis
            )
            is_new["injury"] = entries.record(InjuryRow, runner.id, injury, row.line)
        elif not is_pain or cell_text(row, "diagnosis"):
            uninjured_rows.append(row)
        new.update(noun for noun in is_new if is_new[noun])
        is_moved_or_deleted = row.line in entries.moved_lines or row.line in entries.deleted_lines
        known += bool(is_new) and not any(is_new.values()) and not is_moved_or_deleted
    if uninjured_rows:
        first = uninjured_rows[0]
        warnings.append(
            f"no injury was read from {count_of(len(uninjured_rows), 'row')}, "
            f"first on line {first.line} ({quote(first.text('diagnosis') or '')})"
        )
    if lines := sorted(entries.deleted_lines):
        warnings.append(
            f"{count_of(len(lines), 'row')} that a coach has deleted stayed out, first on line {lines[0]}; "
            "if it was right after all, record it on the runner's page"
        )
    if lines := sorted(entries.misdated_lines):
        warnings.append(
            f"it has {count_of(len(lines), 'date')} in the future or before 2002, first on line {lines[0]}. "
            "Such an entry is kept, but counts for nothing until its date is corrected on the runner's page; "
            f"if day and month were mixed up, send the file again with {DATE_ORDER_ARG}"
        )
    stored = (
        " and ".join(count_of(count, noun, _PLURALS[noun]) for noun, count in new.items()) or "nothing new"
    )
    parts = [f"Stored {stored}"]
    parts += (
        [f"moved {count_of(len(entries.moved_lines), 'row')} to another date"] if entries.moved_lines else []
    )
    parts += [f"{count_of(known, 'row')} stored before"] if known else []
    return TableImport(
        summary="; ".join(parts) + ".", warnings=matcher.warnings + warnings, team_ids=sorted(team_ids)
    )


def _no_treatment_warning() -> str:
    return (
        "it has no column for 'sought treatment', so none of these reports counts as an injury; "
        f"if it has one by another name, rename that and {import_again()}"
    )


def _location(row: SheetRow) -> str | None:
    side, location = cell_text(row, "side"), cell_text(row, "location")
    if side and location and side.casefold() not in location.casefold().split():
        return f"{side} {location}"
    return location


def _pain_report(row: SheetRow, location: str | None) -> NewPainReport:
    out_of_ten = re.fullmatch(r"(\d{1,2}) ?(?:/|out of) ?10", row.text("level") or "")
    level = int(out_of_ten[1]) if out_of_ten else row.number("level")
    side = cell_text(row, "side")
    return validate_row(
        row,
        NewPainReport,
        date=row.date("date"),
        location=location or ("not stated" if level != 0 else f"{side} side" if side else "none"),
        level=level,
        sought_treatment=bool(row.yes_or_no("sought treatment")),
    )


def _diagnosis_in(row: SheetRow) -> str | None:
    """Returns the diagnosis, or None for an answer that names none, such as `yes` or `not yet`."""
    names_nothing = any(pattern.fullmatch(_answer(row)) for pattern in (_WELL, _NO, _YES, _UNDECIDED))
    return None if names_nothing else cell_text(row, "diagnosis")


def _affirms_injury(row: SheetRow) -> bool:
    """Whether the cell under `Diagnosis` or `Injury` reports an injury. A survey's answer often does not."""
    return _diagnosis_in(row) is not None or _YES.fullmatch(_answer(row)) is not None


def _lists_injury(row: SheetRow, heading: str) -> bool:
    """Whether a row of a table of injuries lists one, which needs no diagnosis.

    `heading` is that of the diagnosis column.
    """
    asks_whether_injured = "injur" in heading.casefold()
    has_location = cell_text(row, "location") is not None
    if _WELL.fullmatch(_answer(row)):
        return False
    if _NO.fullmatch(_answer(row)):
        return has_location and not asks_whether_injured
    return _affirms_injury(row) or has_location or not asks_whether_injured


def _answer(row: SheetRow) -> str:
    # `cell_keyword` drops "None" as it does a dash, but here it is an answer.
    return (cell_keyword(row, "diagnosis") or (row.text("diagnosis") or "").casefold()).rstrip("!")


class _EntryRecorder:
    """Stores one file's rows. If the file has been sent before with another date order, its entries move."""

    def __init__(self, db: Db, caller: Caller, file_digest: str) -> None:
        self.moved_lines: set[int] = set()
        self.deleted_lines: set[int] = set()
        self.misdated_lines: set[int] = set()
        self._db = db
        self._caller = caller
        self._file_digest = file_digest
        self._matched_ids: set[str] = set()
        self._reported: defaultdict[tuple[str, date], list[tuple[frozenset[str], int]]] = defaultdict(list)

    def record(
        self, table: type[HealthEntry], runner_id: str, body: NewPainReport | NewInjury, line: int
    ) -> bool:
        """Stores an entry unless it is known or was deleted, and returns whether it holds anything new."""
        day, table_row = body.model_dump()["date"], f"{self._file_digest}:{line}"
        entry = self._db.scalar(select(table).filter_by(runner_id=runner_id, table_row=table_row))
        repeat = self._count_recurrences(runner_id, day, body) if isinstance(body, NewPainReport) else 0
        is_new = False
        if entry is None and was_entry_deleted(self._db, runner_id, body):
            self.deleted_lines.add(line)
            return False
        if entry is None:
            entry, is_new = record_entry_once(
                self._db, table, runner_id, body, self._caller.name, repeat=repeat
            )
            # Of two lines that say the same, the first stands for the entry.
            if entry.id not in self._matched_ids:
                entry.table_row = table_row
        elif day not in (entry.date, entry.entered_date):
            redate_entry(self._db, entry, day)
            entry.entered_date = None
            self.moved_lines.add(line)
        self._matched_ids.add(entry.id)
        if entry.date_warning:
            self.misdated_lines.add(line)
        return is_new

    def _count_recurrences(self, runner_id: str, day: date, report: NewPainReport) -> int:
        """Counts this report's earlier showings that day that a change between pain and none has followed."""
        reported, this = self._reported[runner_id, day], (place_of(report.location), report.level)
        reported.append(this)
        changes = [
            it
            for it, _ in groupby(it for it in reported if it == this or (it[1] == 0) != (report.level == 0))
        ]
        return changes.count(this) - 1
