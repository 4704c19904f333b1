"""A runner who has one of everything that the server can keep, and ways to look at a whole database."""

import io
import secrets
import zipfile
from types import SimpleNamespace

from stridewatch_api import now
from stridewatch_api.db import BaseRow, GatewayRow, NoticeRow
from stridewatch_api.domain.sessions import keep_samples
from stridewatch_api.services import ingest_session
from stridewatch_core.records import Notice
from tests.support.api import made_session, on_day
from tests.support.coached_teams import CHANGED, add_recent_runs, today


def furnished_runner(api, team_id=None, words=None):
    """Gives each thing's id under the name that routes use for it. `words` goes into every free text."""
    words = words or f"Runner {secrets.token_hex(4)}"
    team_id = team_id or api.add_team(words)
    runner_id = api.add_runner(words, team_id)
    runner, sensor, gateway = f"/runners/{runner_id}", f"sensor-{secrets.token_hex(4)}", secrets.token_hex(4)
    assignment = api.create(
        "/assignments", sensor=sensor, runner_id=runner_id, since=on_day(0), placement=words
    )
    add_recent_runs(api, runner_id, CHANGED, setup={"sensor_model": words})
    with api.database.writing() as db:
        session = ingest_session(db, made := made_session(sensor)).row
        keep_samples(db, session, made.summary, f"samples of {words}".encode())
        t = session.started_at.timestamp() + 1
        notice = Notice(sensor=sensor, t=t, direction="lower", change=-0.2, opening=1, recent=0.8, text=words)
        db.add(NoticeRow(sensor=sensor, t=t, notice=notice.model_dump(mode="json")))
        db.add(GatewayRow(name=gateway, status={"gateway": gateway, "online": False}, seen_at=now()))
    api.change(f"/sessions/{session.id}", note=words)
    api.change(f"/runs/{session.run_id}", note=words, shoes=words)
    flag = api.change(f"/flags/{api.items('/flags', runner_id=runner_id)[0]['id']}", note=words)
    test = api.create("/tests", sensor=sensor)
    api.post(f"/tests/{test['id']}/markers", json={"label": words}).raise_for_status()
    job = api.post(
        f"{runner}/recordings", files={"file": (f"{words}.csv", words.encode())}
    ).raise_for_status()
    return SimpleNamespace(
        words=words,
        team_id=team_id,
        runner_id=runner_id,
        sensor=sensor,
        gateway=gateway,
        assignment_id=assignment["id"],
        session_id=session.id,
        run_id=session.run_id,
        flag_id=flag["id"],
        test_id=test["id"],
        import_id=job.json()["id"],
        report_id=api.create(f"{runner}/pain-reports", date=today(), location=words, level=5)["id"],
        injury_id=api.create(f"{runner}/injuries", date=today(), location=words, diagnosis=words)["id"],
        start_id=api.create(f"{runner}/baseline-starts", since="2020-01-01", note=words)["id"],
        token_id=api.create("/tokens", role="runner", runner_id=runner_id, name=words)["id"],
    )


def all_rows(database):
    with database.reading() as db:
        return {
            table.name: [
                dict(row) for row in db.execute(table.select().order_by(*table.primary_key)).mappings()
            ]
            for table in BaseRow.metadata.sorted_tables
        }


def put_back(database, rows):
    with database.writing() as db:
        for table in reversed(BaseRow.metadata.sorted_tables):
            db.execute(table.delete())
        for table in BaseRow.metadata.sorted_tables:
            if rows[table.name]:
                db.execute(table.insert(), rows[table.name])


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
