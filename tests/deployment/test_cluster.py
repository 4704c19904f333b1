"""`stridewatch import --cluster`, on a real Dask scheduler whose workers are processes."""

import shutil
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import select

from stridewatch.cli.options import open_backend
from stridewatch_api.db import SessionRow, open_database
from stridewatch_api.domain.sessions import kept_samples
from stridewatch_api.services.imports import ImportOptions
from stridewatch_api.services.imports.importing import file_fingerprint
from stridewatch_core import InputError, OutageError
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.simulators import SimulatedRun
from tests.support.api import wait_for
from tests.support.command import STRIDEWATCH, run_command
from tests.support.saved_runs import stamps, table

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")

FIRST_DAY = datetime(2025, 9, 1, 7, tzinfo=UTC)
OPTIONS = ["--runner", "Runner 01", "--timezone", "Europe/Paris", "--verbose"]


@pytest.fixture
def scheduler():
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        yield cluster


@pytest.fixture
def start_worker(scheduler, tmp_path):
    workers = []

    def start():
        local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command = ["distributed.cli.dask_worker", scheduler.scheduler_address, "--nthreads=1", "--no-nanny"]
        workers.append(
            subprocess.Popen([sys.executable, "-m", *command, *local, f"--local-directory={tmp_path}"])
        )
        return workers[-1]

    yield start
    for worker in workers:
        worker.kill()
        worker.wait()


@pytest.fixture
def archive(tmp_path):
    """Six whole files, one that states no zone and is cut short, and one that is no recording."""
    folder = tmp_path / "archive"
    folder.mkdir()
    for day in range(6):
        blocks = SimulatedRun(seconds=200, seed=day).blocks(
            start_s=(FIRST_DAY + timedelta(days=day)).timestamp()
        )
        write_gt3x(folder / f"day-{day}.gt3x", blocks, serial="SIM0001")
    xyz = SimulatedRun(seconds=60).read(6000)
    times = stamps([number / 100 for number in range(6000)], "%Y-%m-%d %H:%M:%S.%f")
    (folder / "zoneless.csv").write_text(table("time,x,y,z", times, xyz) + "2026-09-21 05:3")
    (folder / "damaged.gt3x").write_bytes(b"PK\3\4" + bytes(100))
    return folder


def stored(data_dir):
    with open_database(data_dir) as database, database.reading() as db:
        rows = db.scalars(select(SessionRow).order_by(SessionRow.started_at))
        return [
            (
                row.id,
                row.summary,
                row.series.gzipped_json[10:],
                row.status,
                row.reason,
                kept_samples(db, row.id),
            )
            for row in rows
        ]


def test_a_killed_worker_loses_no_file_and_the_results_are_those_of_one_machine(
    scheduler, start_worker, archive, tmp_path
):
    doomed = start_worker()
    options = ["--data", tmp_path / "spread", "--cluster", scheduler.scheduler_address, *OPTIONS]
    with subprocess.Popen(
        [*STRIDEWATCH, "import", "archive", *options], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as importing:
        try:
            wait_for(lambda: any(worker.processing for worker in list(scheduler.scheduler.workers.values())))
            doomed.kill()
            start_worker()
            alone = run_command("import", archive, "--data", tmp_path / "alone", "--workers", 1, *OPTIONS)
            _, complaints = importing.communicate(timeout=240)
        finally:
            importing.kill()

    assert (importing.returncode, alone.returncode) == (2, 2)
    assert "damaged.gt3x" in complaints and "partial:" in complaints
    assert complaints == alone.stderr
    assert len(stored(tmp_path / "spread")) == 7
    assert stored(tmp_path / "spread") == stored(tmp_path / "alone")
    removals = [
        event for _, event in scheduler.scheduler.get_events("all") if event["action"] == "remove-worker"
    ]
    assert removals[0]["processing-tasks"]


def test_a_workers_warnings_name_the_commands_options(scheduler, start_worker, archive, tmp_path):
    start_worker()
    options = ["--data", tmp_path, "--cluster", scheduler.scheduler_address, "--start", "2025-09-01T07:00Z"]
    assert "--start was not used" in run_command("import", archive / "day-0.gt3x", *options).stderr


def test_a_worker_refuses_a_file_that_it_does_not_see_as_we_do(archive, tmp_path):
    from stridewatch_api.services.imports.cluster import _analyze_on_worker

    same_path = shutil.copyfile(archive / "day-0.gt3x", tmp_path / "day.gt3x")
    ours = file_fingerprint(same_path)
    shutil.copyfile(archive / "day-1.gt3x", same_path)
    for theirs in (same_path, archive / "day-1.gt3x", archive / "absent.gt3x"):
        with pytest.raises(InputError, match="every machine sees at the same path"):
            _analyze_on_worker(theirs, ours, None, ImportOptions(), "command")


def test_losing_the_scheduler_ends_the_import_with_one_message(scheduler, archive, tmp_path):
    with closing(
        open_backend(tmp_path, None, None, None, cluster=scheduler.scheduler_address)
    ) as destination:
        files = [archive / "damaged.gt3x", *sorted(archive.glob("day-*"))]
        results = destination.import_recordings(files, ImportOptions(), None, None, lambda share: None)
        next(results)
        wait_for(lambda: len(scheduler.scheduler.tasks) == 6)
        scheduler.close()
        with pytest.raises(OutageError, match="lost the Dask scheduler after 1 of 7 files"):
            next(results)


def test_mistakes_name_their_remedy(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="not --server"):
        open_backend(tmp_path, None, "http://127.0.0.1:1", "token", cluster="tcp://127.0.0.1:1")
    with pytest.raises(InputError, match="tcp://HOST:8786"):
        open_backend(tmp_path, None, None, None, cluster="nonsense://127.0.0.1")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install .*"distributed>='):
        open_backend(tmp_path, None, None, None, cluster="tcp://127.0.0.1:1")
