"""Whether a cell under `Diagnosis` or `Injury` reports an injury. A survey's answer often does not."""

import re

from stridewatch_api.services.spreadsheets.cells import keyword, words
from stridewatch_drivers.tables import Row

_WELL = re.compile(
    r"(no|not) (\w+ )?injur(y|ies|ed)( \w+)?|uninjured|injury[- ]free|no (pain|issues?|problems?)"
    r"|healthy|fine|ok|okay|well|(all )?(good|clear)"
)
_NO = re.compile(r"no|n|0|f|false|nope|nil|negative|nein|non|nee|falsch|faux|(none|nothing)( [\w ]+)?")
_YES = re.compile(r"yes|y|1|t|x|true|ja|oui|si|sí|wahr|vrai")
# One clause only: "no fracture, but a stress reaction" is a diagnosis.
_UNDECIDED = re.compile(
    r"tb[acd]|\?+|maybe|un(known|sure|clear|certain|diagnosed|determined)|(i )?(don['\u2019]?t|do not) know"
    r"|(no|not|pending|awaiting|waiting|to be)( (?!but\b)[\w-]+)*"
)


def diagnosis_in(row: Row) -> str | None:
    """None for an answer that names nothing, such as `yes`, `no injury` or `not yet`."""
    names_nothing = any(pattern.fullmatch(_answer(row)) for pattern in (_WELL, _NO, _YES, _UNDECIDED))
    return None if names_nothing else words(row, "diagnosis")


def affirms_injury(row: Row) -> bool:
    return diagnosis_in(row) is not None or _YES.fullmatch(_answer(row)) is not None


def lists_injury(row: Row, heading: str) -> bool:
    """For a table of injuries, where `heading` is that of the diagnosis. An injury need not have one."""
    asks_whether_injured = "injur" in heading.casefold()
    has_location = words(row, "location") is not None
    if _WELL.fullmatch(_answer(row)):
        return False
    if _NO.fullmatch(_answer(row)):
        return has_location and not asks_whether_injured
    return affirms_injury(row) or has_location or not asks_whether_injured


def _answer(row: Row) -> str:
    # `keyword` drops "None" as it does a dash, but here it is an answer.
    return (keyword(row, "diagnosis") or (row.text("diagnosis") or "").casefold()).rstrip("!")
