"""Tables into files, and files into one zip."""

import io
import zipfile
from collections.abc import Iterable, Mapping, Sequence

from stridewatch_api.http import csv_bytes

Record = Mapping[str, object]


def table_file(columns: Sequence[str], records: Iterable[Record]) -> bytes:
    """Only `columns` are written, whatever else the records hold."""
    return csv_bytes(columns, ([record[column] for column in columns] for record in records))


def zipped(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            # With a bare ZipInfo the archive does not tell when it was made.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
