"""A team's data, or all that is kept about one runner, as a zip archive."""

import zipfile
from collections.abc import Iterator
from tempfile import TemporaryFile
from typing import IO
from urllib.parse import quote

from pydantic_core import to_json

from stridewatch_api.db import Database, Db, RunnerRow, TeamRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.exports.deidentified import deidentified_files
from stridewatch_api.domain.exports.tables import series_csv, zipped
from stridewatch_api.domain.exports.tidy import tidy_files
from stridewatch_api.domain.reports import Span, sessions_query, team_runners, tests_of
from stridewatch_api.domain.sessions import RecentRuns, kept_samples, session_view
from stridewatch_api.domain.treadmill import notices_of, treadmill_test_view
from stridewatch_core import OutageError
from stridewatch_drivers.formats import CAPTURE_SUFFIX

_PIECE_BYTES = 2**20


def _runner_archive(db: Db, runner: RunnerRow, span: Span) -> Iterator[bytes]:
    """Zip a runner's data through a temporary file, since a season's samples are large.

    The archive is whole before its first piece is asked for, and has no name on the disk.
    """
    try:
        file = TemporaryFile()  # noqa: SIM115
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in _files(db, runner, span):
                archive.writestr(name, content)
    except OSError as error:
        raise OutageError(
            f"the server could not write the export ({error.strerror}); tell its admin"
        ) from None
    return _pieces(file)


def _files(db: Db, runner: RunnerRow, span: Span) -> Iterator[tuple[str, bytes]]:
    yield from tidy_files(db, [runner], span, to_its_runner=True).items()
    for session in db.scalars(sessions_query(runner, span)).all():
        # A gateway chooses the id, so it must not be able to name a folder.
        stem = f"sessions/{session.started_at:%Y-%m-%d}-{quote(session.id, safe='')}"
        yield (
            f"{stem}.json",
            to_json(
                {**dict(session_view(session, to_its_runner=True)), "notices": notices_of(db, session)},
                indent=1,
            ),
        )
        if session.series is not None:
            yield f"{stem}.series.csv", series_csv(session)
            db.expire(session, ["series"])
        if samples := kept_samples(db, session.id):
            yield f"{stem}{CAPTURE_SUFFIX}", samples
    for test in tests_of(db, runner, span):
        content = treadmill_test_view(db, test, RecentRuns()).model_dump_json(indent=1).encode()
        yield f"tests/{test.started_at:%Y-%m-%d}-{test.id}.json", content


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while piece := file.read(_PIECE_BYTES):
            yield piece


def team_export(database: Database, caller: Caller, team_id: str, span: Span, *, deidentified: bool) -> bytes:
    with database.reading() as db:
        runners = team_runners(db, caller, caller.get(db, TeamRow, team_id))
        return zipped((deidentified_files if deidentified else tidy_files)(db, runners, span))


def runner_export(database: Database, caller: Caller, runner_id: str, span: Span) -> Iterator[bytes]:
    with database.reading() as db:
        return _runner_archive(db, caller.get(db, RunnerRow, runner_id), span)
