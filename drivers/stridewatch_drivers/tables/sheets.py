"""The cells of a small CSV or xlsx file, as text."""

import codecs
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time

from stridewatch_core import InputError
from stridewatch_drivers.tables.text import LEGACY_ENCODING, detect_encoding, quote, tidy

MAX_TABLE_BYTES = 32 * 2**20
_MAX_UNPACKED_BYTES = 128 * 2**20
_MAX_CELLS = 3_000_000
_END = "\uffff"
_SAVE_AS_UTF8 = "save it as CSV UTF-8 or as xlsx"

# What Western European text never has, and another code page read as Windows-1252 soon does.
_GARBLED = re.compile(r"\ufffd|[¡-ÿ]{4}|[^\W\d][ƒ„†‡ˆ‰‹›˜¡¢£¤¥¦§¨¬¯±³¶¸¹¼½¾¿×÷][^\W\d]|[a-z][ŽŠŒŸÀ-Þ]")  # noqa: RUF001

Line = tuple[int, list[str]]


@dataclass(frozen=True, slots=True)
class Worksheet:
    """The rows of a sheet that are not empty, each with its number in the file."""

    name: str
    lines: list[Line]


def decode_table(content: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Decode a table, with a warning if its code page had to be assumed."""
    detected = detect_encoding(content)
    try:
        chosen = codecs.lookup(encoding).name if encoding and detected == LEGACY_ENCODING else detected
        text = content.decode(chosen, "replace")
    except (LookupError, UnicodeError):
        raise InputError(f"{quote(encoding or '')} is not an encoding; give one such as cp1250") from None
    if text[:1000].rstrip("\0").count("\0") > 10 or content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"it is neither text nor an xlsx workbook; {_SAVE_AS_UTF8}")
    is_assumed = detected == LEGACY_ENCODING and not encoding
    if garbled := (_GARBLED if is_assumed else re.compile("\ufffd")).search(text):
        raise InputError(f"{_show(text, garbled)}, in an encoding that we cannot tell; {_SAVE_AS_UTF8}")
    if is_assumed and (accented := re.search(r"[^\x00-\x7f]", text)):
        return text, f"read as Windows-1252, {_show(text, accented)}; if that is wrong, {_SAVE_AS_UTF8}"
    return text, None


def csv_lines(text: str, separator: str) -> Iterator[Line]:
    source = itertools.chain(io.StringIO(text, newline=None), [_END])
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise InputError(f"line {line} opens a quotation mark that is never closed; close it")
            yield line, [tidy(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line} has an endless cell; check its quotation marks") from None


def xlsx_sheets(content: bytes) -> list[Worksheet]:
    """Read the visible sheets. Dates come in ISO form, and formulas as their last saved values."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings(action="ignore"):
            _check_unpacked_size(archive)
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = []
            for worksheet in workbook.worksheets:
                if worksheet.sheet_state == "visible":
                    worksheet.reset_dimensions()
                    rows = ([_as_text(value) for value in row] for row in worksheet.values)
                    sheets.append(collect_sheet(worksheet.title, enumerate(rows, 1)))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind of error out of a damaged file
        raise InputError("it is damaged, or not an xlsx workbook; save it again as xlsx or CSV") from error


def collect_sheet(name: str, lines: Iterable[Line]) -> Worksheet:
    kept, cell_count = [], 0
    for line, cells in lines:
        cell_count += len(cells) + 1
        if cell_count > _MAX_CELLS:
            raise InputError(f"it has over {_MAX_CELLS:,} cells; remove what is not needed, or split it")
        if any(cells):
            kept.append((line, cells))
    return Worksheet(name, kept)


def _check_unpacked_size(archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    is_bounded = all(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members)
    if not is_bounded or sum(member.file_size for member in members) > _MAX_UNPACKED_BYTES:
        raise InputError(f"it may unpack to over {_MAX_UNPACKED_BYTES >> 20} MiB; save the sheet as CSV")


def _as_text(value: object) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else tidy(str(value))


def _show(text: str, found: re.Match[str]) -> str:
    before = re.split(r"[,;\t|\r\n]", text[max(0, found.start() - 20) : found.start()])[-1]
    after = re.split(r"[,;\t|\r\n]", text[found.start() : found.start() + 20])[0]
    line = len((text[: found.start()] + ".").splitlines())
    return f"line {line} has {quote(before + after)}"
