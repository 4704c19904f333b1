"""Cells that a spreadsheet shows, and never runs."""

import re

_FORMULA = r"[=+\-@\uff1d\uff0b\uff0d\uff20]"
# Where the comma is decimal, Excel splits at semicolons instead, and so also at a line break in our quotes.
_BEFORE_FORMULAS = re.compile(rf"\A(?=\s*{_FORMULA})|(?<=[;\t\r\n])(?={_FORMULA})")


def inert(cell: object) -> object:
    """Text that would be taken for a formula gets an apostrophe in front. Numbers keep their sign."""
    return _BEFORE_FORMULAS.sub("'", cell) if isinstance(cell, str) else cell
