"""The three tables' columns, and telling from a file's headings which table it is."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from stridewatch_core import InputError
from stridewatch_drivers.tables import Column, columns_named, read_table

Kind = Literal["roster", "pain-reports", "injuries"]


def _column(names: str, *, required: bool = False) -> Column:
    name, *aliases = names.split(", ")
    return Column(name, tuple(aliases), required)


_WHO = (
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

COLUMNS: dict[Kind, tuple[Column, ...]] = {
    "roster": (
        *_WHO,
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
        *_WHO,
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
    "injuries": (*_WHO, _DATE, _LOCATION, _SIDE, _DIAGNOSIS),
}

_NAMES: dict[Kind, str] = {"roster": "roster", "pain-reports": "pain", "injuries": "injur(?:y|ies)"}
_HEAD_BYTES = 2**13


def kind_of(headings: list[str]) -> Kind | None:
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


def kinds_of_table_in(path: Path) -> list[Kind]:
    """Empty for a recording. A workbook may hold a sheet of each kind; else the file's name has a say."""
    headings = _likeliest_headings(path)
    if any(map(_has_three_axes, headings.values())):
        return []
    kinds = [kind for kind in headings if kind_of(headings[kind]) == kind]
    stem = path.stem.lower()
    by_name = [kind for kind, word in _NAMES.items() if re.search(rf"(?<![a-z]){word}(?![a-z])", stem)]
    if len(by_name) != 1 or len(kinds) > 1:
        return kinds
    names_runners = columns_named(headings.get(by_name[0], []), _WHO)
    return by_name if names_runners or re.fullmatch(_NAMES[by_name[0]], stem) else kinds


def _likeliest_headings(path: Path) -> dict[Kind, list[str]]:
    """What cannot be read here is refused, with its cause, when it is imported."""
    headings = {}
    for kind, columns in COLUMNS.items():
        with suppress(InputError, OSError):
            headings[kind] = read_table(
                path if path.suffix.lower() == ".xlsx" else _first_lines(path),
                [replace(column, required=False) for column in columns],
                is_wanted_sheet=partial(is_of_kind, kind),
            ).headings
    return headings


def is_of_kind(kind: Kind, headings: list[str]) -> bool:
    return kind_of(headings) == kind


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
