"""The three tables' columns, and telling from a file's headings which table it is."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

from stridewatch_core.errors import InputError
from stridewatch_drivers.tables.sheets import LARGEST_TABLE_BYTES
from stridewatch_drivers.tables.table import Column, Table, read_table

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
)
_DATE = _column(
    "date, date of injury, injury date, date of pain, pain date, report date, date reported, day, onset, "
    "timestamp",
    required=True,
)
_LOCATION = _column(
    "location, body part, pain location, injury location, site, area, body area, where, place"
)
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
        _column(
            "level, pain level, pain, pain score, pain rating, severity, intensity, score", required=True
        ),
        _column("sought treatment, treatment sought, treatment, treated, saw trainer, sought care"),
        _DIAGNOSIS,
    ),
    "injuries": (*_WHO, _DATE, _LOCATION, _DIAGNOSIS),
}

# In the order of trial: a table is of the first kind for which it has all the columns of some set.
_TELLING_COLUMNS: dict[Kind, tuple[set[str], ...]] = {
    "pain-reports": ({"level"},),
    "injuries": ({"date", "diagnosis"},),
    "roster": ({"sensor"}, {"team"}),
}
_TELLING_WORDS: dict[Kind, str] = {"roster": "roster", "pain-reports": "pain", "injuries": "injur(?:y|ies)"}
_HEAD_BYTES = 2**16


def kinds_of_table_in(path: Path) -> list[Kind]:
    """Empty for a recording. A workbook may hold a sheet of each kind."""
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_TABLE_BYTES if path.suffix.lower() == ".xlsx" else _HEAD_BYTES)
    except OSError:
        return []
    found: dict[tuple[str, ...], Kind] = {}
    by_name = [
        kind
        for kind, word in _TELLING_WORDS.items()
        if re.search(rf"(?<![a-z]){word}(?![a-z])", path.stem.lower())
    ]
    for kind in dict.fromkeys([*by_name[:1], *_TELLING_COLUMNS]):
        # What cannot be read now is refused, with its cause, when it is imported.
        with suppress(InputError):
            table = read_table(
                _whole_lines(content), [replace(each, required=False) for each in COLUMNS[kind]]
            )
            if _has_three_axes(table):
                return []
            if _is_of_kind(table, kind) or (kind in by_name and len(by_name) == 1):
                found.setdefault(tuple(table.headings), kind)
    return list(found.values()) or by_name[:1]


def _whole_lines(content: bytes) -> bytes:
    if len(content) != _HEAD_BYTES or content.startswith(b"PK"):
        return content
    end = content.rfind(b"\n") + 1
    return content[: end + content.startswith(b"\xff\xfe")]


def _is_of_kind(table: Table, kind: Kind) -> bool:
    found = table.found.keys()
    if not found & {"runner", "last name"}:
        return False
    has_place_but_no_sensor = (
        kind == "injuries" and found >= {"date", "location"} and not _names_a_sensor(table)
    )
    return has_place_but_no_sensor or any(found >= telling for telling in _TELLING_COLUMNS[kind])


def _names_a_sensor(table: Table) -> bool:
    return bool(re.search("sensor|serial|device|actigraph|monitor", " ".join(table.headings).lower()))


def _has_three_axes(table: Table) -> bool:
    headings = " ".join(table.headings).lower()
    return all(re.search(rf"(?<![a-z]){axis}|{axis}(?![a-z])", headings) for axis in "xyz")
