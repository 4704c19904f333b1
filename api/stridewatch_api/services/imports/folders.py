"""Which files an import is about, and what each of them is."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from stridewatch_api.services.spreadsheets import TableKind, detect_table_kinds
from stridewatch_core import InputError
from stridewatch_drivers.formats import read_recording

TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".txt")
ENDINGS = (".gt3x", ".agdc", ".swcap", ".csv", ".tsv", ".csv.gz", ".tsv.gz", ".xlsx", ".xls")


@dataclass(slots=True)
class Haul:
    """Tables and recordings are each in the order in which to import them."""

    tables: list[tuple[TableKind, Path]] = field(default_factory=list)
    recordings: list[Path] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)


def gather(paths: Sequence[Path], stated_tables: Sequence[tuple[TableKind, Path]] = ()) -> Haul:
    """Files as they are named, and from folders every table and recording at any depth."""
    haul = Haul(tables=list(stated_tables))
    seen = {path.resolve() for _, path in stated_tables}
    for path in [*(path for _, path in stated_tables), *paths]:
        if not path.exists():
            raise InputError(
                f"{path}: there is no such file or folder; check the path, and quote one with spaces"
            )
    for file in _files(paths, haul.passed_over):
        if file.resolve() in seen:
            continue
        seen.add(file.resolve())
        kinds = detect_table_kinds(file) if file.name.lower().endswith(TABLE_ENDINGS) else []
        haul.tables += [(kind, file) for kind in kinds]
        if not kinds:
            haul.recordings.append(file)
    haul.tables.sort(key=lambda table: get_args(TableKind).index(table[0]))
    haul.recordings.sort(key=_oldest_first)
    return haul


def _files(paths: Sequence[Path], passed_over: list[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        files = sorted(
            each for each in path.rglob("*") if each.is_file() and not _is_hidden(each.relative_to(path))
        )
        wanted = [file for file in files if file.name.lower().endswith(ENDINGS)]
        if not wanted:
            raise InputError(f"{path}: holds no .gt3x, CSV or xlsx file; check the folder")
        passed_over += [file for file in files if not file.name.lower().endswith(ENDINGS)]
        yield from wanted


def _is_hidden(path: Path) -> bool:
    """`~$` begins the lock file of a workbook that is open in Excel."""
    return any(part.startswith((".", "~$")) for part in path.parts)


def _oldest_first(path: Path) -> tuple[float, int]:
    """Statuses do not depend on the order, but a gap that is filled later can leave a superseded flag behind.

    Only a .gt3x tells its start cheaply. Other files stay in the order of their names.
    """
    if path.suffix.lower() == ".gt3x":
        with suppress(InputError):
            if start := read_recording(path, timezone="UTC").start:
                return start.timestamp(), path.stat().st_size
    return 0.0, 0
