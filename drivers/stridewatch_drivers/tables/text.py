"""Encodings, separators and numbers, in the forms that spreadsheets and loggers write."""

import codecs
import csv
import math
import re
import unicodedata

SEPARATORS = ("\t", ";", ",", "|")
LEGACY_ENCODING = "cp1252"
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_MISSING = frozenset({"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "inf", "-inf"})
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", re.ASCII)
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\ufeff\u200b\u200e\u200f\x00\x1a")
_FORMULA = r"[=+\-@\uff1d\uff0b\uff0d\uff20]"
# Where the comma is decimal, Excel splits at semicolons instead, and so also at a line break in our quotes.
_BEFORE_FORMULAS = re.compile(rf"\A(?=\s*{_FORMULA})|(?<=[;\t\r\n])(?={_FORMULA})")


_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NUMBER_SIGNS = _FULL_WIDTH | {0x2212: ord("-"), 0x2019: ord("'")}


def detect_encoding(head: bytes) -> str:
    """The encoding of text that begins with `head`; `LEGACY_ENCODING` if it is none of Unicode's."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even_zeros, odd_zeros = head[0:200:2].count(0), head[1:200:2].count(0)
    if abs(even_zeros - odd_zeros) > len(head[:200]) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8"


def tidy(cell: str) -> str:
    """A cell without padding or invisible characters, and with each accented letter in its composed form."""
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def split_line(line: str, separator: str) -> list[str]:
    """The tidied cells of one line. A space as the separator stands for any run of spaces."""
    if separator == " ":
        line = line.strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [tidy(cell) for cell in cells]


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or one of the usual ways to write that a number is absent."""
    return cell.lower() in _MISSING


def parse_number(cell: str) -> float | None:
    """The finite number in a cell, or None. A lone point or comma is taken as the decimal mark."""
    text = cell if cell.isascii() else cell.translate(_NUMBER_SIGNS)
    if not _PLAIN_NUMBER.fullmatch(text):
        grouped = _GROUPED_NUMBER.fullmatch(text)
        if not grouped:
            return None
        text = text.replace(grouped[1], "")
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None


def quote(cell: str, longest: int = 40) -> str:
    """A cell as an error message shows it: on one line, and cut short."""
    return repr(cell if len(cell) <= longest else cell[:longest] + "...")


def escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Numbers keep their sign."""
    return _BEFORE_FORMULAS.sub("'", cell) if isinstance(cell, str) else cell
