"""The three kinds of table: their columns, how a file's kind is told, and how their cells are read."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, Field, ValidationError

from stridewatch_api.domain import Body, Name, ZoneName
from stridewatch_core import InputError, worded
from stridewatch_drivers.tables import Column, SheetRow, columns_named, is_missing, quote, read_table

TableKind = Literal["roster", "pain-reports", "injuries"]

_FILE_NAME_PATTERNS: dict[TableKind, str] = {
    "roster": "roster",
    "pain-reports": "pain",
    "injuries": "injur(?:y|ies)",
}
_HEAD_BYTES = 2**13

ModelT = TypeVar("ModelT", bound=BaseModel)

NAMESAKE_REMEDY = "add a column 'roster id', such as a bib or student number, with one for each person"


def _column(names: str, *, required: bool = False) -> Column:
    name, *aliases = names.split(", ")
    return Column(name, tuple(aliases), required)


_RUNNER_COLUMNS = (
    _column(
        "runner, runner name, athlete, athlete name, name, full name, your name, student, participant, "
        "subject, runner id, athlete id, participant id, subject id"
    ),
    _column("first name, given name, forename, first"),
    _column("last name, surname, family name, last"),
    _column("team, team name, squad"),
    _column("roster id, student id, student number, bib, bib number"),
)
_DATE = _column(
    "date, date of injury, injury date, date of pain, pain date, report date, date reported, day, onset, "
    "timestamp",
    required=True,
)
_LOCATION = _column(
    "location, body part, pain location, injury location, site, area, body area, where, place"
)
_SIDE = _column("side, body side, side of body")
_DIAGNOSIS = _column("diagnosis, dx, injury, injury type")

COLUMNS: dict[TableKind, tuple[Column, ...]] = {
    "roster": (
        *_RUNNER_COLUMNS,
        _column(
            "sensor, sensor serial, sensor serial number, serial, serial number, serial no, sn, sensor id, "
            "device serial, device serial number, device id, actigraph serial, device, actigraph, monitor"
        ),
        _column("placement, sensor placement, wear location, worn at, worn on, location, position"),
        _column("surface"),
        _column("since, from, start, start date, from date, date from, first day, issued, date issued, date"),
        _column("until, to, end, end date, to date, date to, last day, returned, date returned, through"),
        _column("time zone"),
    ),
    "pain-reports": (
        *_RUNNER_COLUMNS,
        _DATE,
        _LOCATION,
        _SIDE,
        _column(
            "level, pain level, pain, pain score, pain rating, severity, intensity, score", required=True
        ),
        _column(
            "sought treatment, treatment sought, treatment, treated, sought care, saw trainer, saw at, "
            "saw atc, saw doctor, saw physio, seen by trainer, seen by at, seen by atc, seen by doctor, "
            "seen by physio"
        ),
        _DIAGNOSIS,
    ),
    "injuries": (*_RUNNER_COLUMNS, _DATE, _LOCATION, _SIDE, _DIAGNOSIS),
}


class TableOptions(Body):
    date_order: Name | None = Field(None, description="dmy, mdy or ymd.")
    timezone: ZoneName | None = Field(None, description="For a team that a roster adds.")


class TableImport(BaseModel):
    """What became of a table. `summary` says in a sentence what was stored.

    `team_ids` are the teams that the rows were about.

    `moves` says in sentences which stored runs a roster moved, and which stayed and why.
    """

    summary: str
    warnings: list[str]
    team_ids: list[str]
    moves: list[str] = []


def detect_table_kinds(path: Path) -> list[TableKind]:
    """Returns the kinds of table that a file holds, by its headings, and none for a recording.

    A workbook may hold a sheet of each kind. Otherwise the file's name counts too.
    """
    headings = _likeliest_headings(path)
    if any(map(_has_three_axes, headings.values())):
        return []
    kinds = [kind for kind in headings if _kind_of(headings[kind]) == kind]
    stem = path.stem.lower()
    by_name = [
        kind for kind, word in _FILE_NAME_PATTERNS.items() if re.search(rf"(?<![a-z]){word}(?![a-z])", stem)
    ]
    if len(by_name) != 1 or len(kinds) > 1:
        return kinds
    names_runners = columns_named(headings.get(by_name[0], []), _RUNNER_COLUMNS)
    return by_name if names_runners or re.fullmatch(_FILE_NAME_PATTERNS[by_name[0]], stem) else kinds


def is_of_kind(kind: TableKind, headings: list[str]) -> bool:
    return _kind_of(headings) == kind


def _kind_of(headings: list[str]) -> TableKind | None:
    named = columns_named(headings, [column for columns in COLUMNS.values() for column in columns])
    if not named & {"runner", "last name"}:
        return None
    if "level" in named:
        return "pain-reports"
    if "sensor" in named:
        return "roster"
    if "date" in named and named & {"diagnosis", "location"}:
        return "injuries"
    return "roster" if "team" in named else None


def _likeliest_headings(path: Path) -> dict[TableKind, list[str]]:
    """Reads the headings as each kind would. What cannot be read is refused later, with its cause."""
    headings = {}
    for kind, columns in COLUMNS.items():
        with suppress(InputError, OSError):
            headings[kind] = read_table(
                path if path.suffix.lower() == ".xlsx" else _first_lines(path),
                [replace(column, required=False) for column in columns],
                is_wanted_sheet=partial(is_of_kind, kind),
            ).headings
    return headings


def _first_lines(path: Path) -> bytes:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if len(head) < _HEAD_BYTES:
        return head
    is_little_endian_utf16 = head.startswith(b"\xff\xfe")
    return head[: head.rfind(b"\n") + 1 + is_little_endian_utf16]


def _has_three_axes(headings: list[str]) -> bool:
    text = " ".join(headings).lower()
    return all(re.search(rf"(?<![a-z]){axis}|(?<!h){axis}(?![a-z])", text) for axis in "xyz")


def cell_text(row: SheetRow, column: str) -> str | None:
    """Returns a cell's text on one line, or None for a dash or N/A."""
    text = row.text(column)
    return None if text is None or is_missing(text) else " ".join(text.split())


def cell_keyword(row: SheetRow, column: str) -> str | None:
    """Returns a cell in a normal form, since `Hip.` and `hip` as two placements would split a baseline."""
    return unicodedata.normalize("NFKC", cell_text(row, column) or "").lower().rstrip(". ") or None


def roster_id_of(row: SheetRow) -> str | None:
    """Returns a row's roster id, without the `.0` that some programs add in a column with a gap."""
    text = cell_text(row, "roster id")
    return text and re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def runner_name(row: SheetRow) -> str:
    """Returns the runner's whole name. `Name` beside `Surname` is the first name."""
    whole, first, last = (row.text(column) or "" for column in ("runner", "first name", "last name"))
    if first and last:
        whole = f"{first} {last}"
    elif last.casefold() not in whole.casefold():
        whole = f"{whole} {last}"
    if name := " ".join((whole or first).split()):
        return name
    raise row.error("it names no runner; fill it in, or remove the row", "runner")


def validate_row(row: SheetRow, model: type[ModelT], **fields: Any) -> ModelT:
    """Validates `fields` as the REST API would, and blames a fault on its cell."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        column = str(fault["loc"][0]).replace("_", " ")
        if fault["input"] is None:
            raise row.error(f"the {column} is missing; fill it in, or remove the row", column) from None
        cause = fault["msg"].removeprefix("Value error, ")
        seen = quote(row.text(column) or str(fault["input"]))
        raise row.error(f"{seen} will not do ({cause[0].lower()}{cause[1:]}); correct it", column) from None


def import_again() -> str:
    return worded("import it again", page="upload it again")


def in_setup() -> str:
    """Says where teams, runners and assignments are edited by hand."""
    return worded("in the dashboard, under Set-up", page="under Set-up")
