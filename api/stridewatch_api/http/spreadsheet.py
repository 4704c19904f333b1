"""CSV that a spreadsheet opens without running any of it."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import Query, Response

from stridewatch_drivers.tables import inert

Format = Annotated[Literal["json", "csv"], Query(alias="format")]
ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}


def csv_bytes(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(header)
    writer.writerows(map(inert, row) for row in rows)
    text = buffer.getvalue()
    # Excel needs the byte-order mark to read UTF-8; other readers are better off without it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def csv_response(filename: str, header: Sequence[str], rows: Iterable[Iterable[object]]) -> Response:
    return as_attachment(filename, csv_bytes(header, rows), "text/csv")


def as_attachment(filename: str, content: bytes, media_type: str) -> Response:
    disposition = f'attachment; filename="{quote(filename, safe="")}"'
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
