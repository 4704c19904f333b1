"""What a format declares, what its reader hands over, and the one table of formats.

Each module in `readers` declares one or more, and nothing else lists them. The server and the command's help
read the table too, so this module and those load no more than the standard library until a file is opened.
"""

import importlib
import pkgutil
from collections.abc import Callable, Generator
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cache
from typing import TYPE_CHECKING, Literal

from stridewatch_core import InputError, worded

WALL_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001
# Here and not in `capture`, so that one can be named and recognised without loading its kernels.
CAPTURE_SUFFIX = ".swcap"
CAPTURE_SIGNATURE = b"\x89SWCAP\r\n"

Blocks = Generator["SampleBlock", None, None]
# Files that people do bring, by their first bytes. A declared format comes before any of these.
_KNOWN_BUT_NOT_READ = {
    b"SQLite format 3\0": (
        "an ActiGraph .agd epoch-count database, which holds activity counts and no waveform; "
        "supply the .gt3x, or a raw CSV export from ActiLife"
    ),
    b"\xd0\xcf\x11\xe0": "an Excel .xls workbook; save it as CSV",
    b"\x1f\x8b": "gzipped twice; unpack it once",
    b"MD\xfc\x03": "an Axivity .cwa file; export it as raw CSV",
}


if TYPE_CHECKING:
    from stridewatch_core import SampleBlock, SensorInfo
    from stridewatch_drivers.formats.options import FileOptions
    from stridewatch_drivers.formats.source import ReadLog, SourceFile


class NoAccelerationsError(InputError):
    """A table or a workbook in which no accelerometer's x, y and z were found. It may hold something else."""


@dataclass(frozen=True, slots=True)
class FileClock:
    """What a reader's block times mean.

    `unix` is Unix time, and `zone` is then the file's own, if it states one. `wall` is seconds since 1970 on
    a local clock that runs straight through changes to summer time. `elapsed` counts from the first row.
    """

    kind: Literal["unix", "wall", "elapsed"]
    zone: tzinfo | None = None


@dataclass(frozen=True, slots=True)
class FileContents:
    """What the reader of one format hands over. Each call of `read` is a fresh pass over the file."""

    sensor: "SensorInfo"
    clock: FileClock
    read: Callable[["ReadLog"], Blocks]
    serial: str | None = None
    warnings: tuple[str, ...] = ()
    axes: str | None = None
    test_id: str | None = None


@dataclass(frozen=True, slots=True)
class Format:
    """A kind of recording that can be read.

    Attributes:
        id: Its stable name, for programs.
        name: What a person calls such a file, as in "ActiGraph .gt3x".
        suffixes: How its files' names usually end, in lower case. They choose the files of a folder and those
            that a page offers, and play no part in how a file is read.
        recognises: Whether a file is of this format, from its first bytes or the names in its zip.
        open: Reads what the file says of itself, and returns the way to its samples.
        is_fallback: It has no signature, so it is tried after all the formats that have.
        opens_quickly: Its start can be learnt at little cost, so a folder's files can be sorted by it.
    """

    id: str
    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[["SourceFile"], bool]
    open: Callable[["SourceFile", "FileOptions"], FileContents]
    is_fallback: bool = False
    opens_quickly: bool = False


@cache
def all_formats() -> tuple[Format, ...]:
    """Return every declared format, in the order in which they are tried."""
    readers = importlib.import_module(f"{__package__}.readers")
    modules = (
        importlib.import_module(f"{readers.__name__}.{entry.name}")
        for entry in pkgutil.iter_modules(readers.__path__)
    )
    declared = {
        each.id: each for module in modules for each in vars(module).values() if isinstance(each, Format)
    }
    return tuple(sorted(declared.values(), key=lambda each: each.is_fallback))


def format_names() -> str:
    """List the formats for a sentence, as in "ActiGraph .gt3x, ActiLife CSV or accelerometer CSV"."""
    *others, last = (each.name for each in all_formats())
    return f"{', '.join(others)} or {last}"


def formats_by_suffix(file_name: str) -> list[Format]:
    """Return the formats whose files usually have such a name."""
    return [each for each in all_formats() if file_name.lower().endswith(each.suffixes)]


def recognise_format(source: "SourceFile") -> Format:
    """Return a file's format, which its content decides, or raise an error that says what the file is."""
    for each in all_formats():
        if not each.is_fallback and each.recognises(source):
            return each
    _refuse_known_file(source)
    for each in all_formats():
        if each.is_fallback and each.recognises(source):
            return each
    raise InputError(f"this is neither text nor a format that we know; we read {format_names()}")


def _refuse_known_file(source: "SourceFile") -> None:
    if source.zip_holds("xl/workbook.xml"):
        raise NoAccelerationsError(
            worded(
                "this is an Excel workbook; save the sheet with the samples as CSV",
                page="a workbook is not read as a recording. Is it one of these?",
            )
        )
    if source.is_zip:
        raise InputError(
            "this is a zip archive and no recording; unpack it, and supply the recordings inside"
        )
    if source.head().startswith(b"%PDF"):
        raise InputError(f"this is a PDF; we read {format_names()}")
    for signature, advice in _KNOWN_BUT_NOT_READ.items():
        if source.head().startswith(signature):
            raise InputError(f"this is {advice}")
