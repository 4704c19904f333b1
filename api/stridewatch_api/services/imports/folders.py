"""Which files an import is about, and what each of them is."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from stridewatch_api.services.spreadsheets import TableKind, detect_table_kinds
from stridewatch_core import InputError
from stridewatch_drivers.formats import format_names, formats_by_suffix, read_recording

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls")
# A text file may be a table if it is named, but those in a folder are mostly notes.
_NAMED_TABLE_SUFFIXES = (*_TABLE_SUFFIXES, ".txt")


@dataclass(slots=True)
class ImportPlan:
    """The tables and the recordings to import, each in order, and the files that are neither."""

    tables: list[tuple[TableKind, Path]] = field(default_factory=list)
    recordings: list[Path] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)


def plan_import(paths: Sequence[Path], stated_tables: Sequence[tuple[TableKind, Path]] = ()) -> ImportPlan:
    """Plan to import the files named, and every table and recording at any depth of the folders."""
    plan = ImportPlan(tables=list(stated_tables))
    seen = {path.resolve() for _, path in stated_tables}
    for path in [*(path for _, path in stated_tables), *paths]:
        if not path.exists():
            raise InputError(
                f"{path}: there is no such file or folder; check the path, and quote one with spaces"
            )
    for file in _files(paths, plan.passed_over):
        if file.resolve() in seen:
            continue
        seen.add(file.resolve())
        kinds = detect_table_kinds(file) if file.name.lower().endswith(_NAMED_TABLE_SUFFIXES) else []
        plan.tables += [(kind, file) for kind in kinds]
        if not kinds:
            plan.recordings.append(file)
    plan.tables.sort(key=lambda table: get_args(TableKind).index(table[0]))
    plan.recordings.sort(key=_oldest_first)
    return plan


def _files(paths: Sequence[Path], passed_over: list[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        files = sorted(
            each for each in path.rglob("*") if each.is_file() and not _is_hidden(each.relative_to(path))
        )
        wanted = [file for file in files if _is_wanted(file)]
        if not wanted:
            raise InputError(f"{path}: holds no table and no {format_names()}; check the folder")
        passed_over += [file for file in files if not _is_wanted(file)]
        yield from wanted


def _is_wanted(file: Path) -> bool:
    return bool(formats_by_suffix(file.name)) or file.name.lower().endswith(_TABLE_SUFFIXES)


def _is_hidden(path: Path) -> bool:
    """Whether a file is hidden, or is the `~$` lock file of a workbook that is open in Excel."""
    return any(part.startswith((".", "~$")) for part in path.parts)


def _oldest_first(path: Path) -> tuple[float, int]:
    """Sort by a recording's start where that is quick to learn. Other files stay in the order of their names.

    Statuses do not depend on the order, but a gap that is filled later can leave a superseded flag behind.
    """
    if any(each.opens_quickly for each in formats_by_suffix(path.name)):
        with suppress(InputError):
            if start := read_recording(path, timezone="UTC").start:
                return start.timestamp(), path.stat().st_size
    return 0.0, 0
