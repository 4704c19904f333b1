"""Answers that a browser saves as a file."""

from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import Query, Response

JsonOrCsv = Annotated[Literal["json", "csv"], Query(alias="format")]
ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}


def as_attachment(filename: str, content: bytes, media_type: str) -> Response:
    disposition = f'attachment; filename="{quote(filename, safe="")}"'
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
