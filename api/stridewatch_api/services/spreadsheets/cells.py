"""What the three tables read alike."""

import re
import unicodedata
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from stridewatch_drivers.tables import Row, is_missing, quote

Model = TypeVar("Model", bound=BaseModel)


def words(row: Row, column: str) -> str | None:
    """On one line, and None for a dash or N/A."""
    text = row.text(column)
    return None if text is None or is_missing(text) else " ".join(text.split())


def keyword(row: Row, column: str) -> str | None:
    """`Hip.` and `hip` must be one placement, or they would split a baseline."""
    return unicodedata.normalize("NFKC", words(row, column) or "").lower().rstrip(". ") or None


def roster_id_of(row: Row) -> str | None:
    """Some programs save a column of whole numbers as `12.0` when it has a gap."""
    text = words(row, "roster id")
    return text and re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def runner_name(row: Row) -> str:
    """`Name` beside `Surname` is the first name."""
    whole, first, last = (row.text(column) or "" for column in ("runner", "first name", "last name"))
    if first and last:
        whole = f"{first} {last}"
    elif last.casefold() not in whole.casefold():
        whole = f"{whole} {last}"
    if name := " ".join((whole or first).split()):
        return name
    raise row.error("it names no runner; fill it in, or remove the row", "runner")


def checked(row: Row, model: type[Model], **fields: Any) -> Model:
    """The same checks as over REST, with the fault put on its cell."""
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
