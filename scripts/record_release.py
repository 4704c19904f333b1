"""Records this version's public surfaces, and a sample of each kind of data that it writes. All is simulated.

    python -m scripts.record_release

It rewrites tests/compatibility/releases/VERSION/ and no other folder. Once that version is released, the
folder must never change.
"""

import gzip
import json
import shutil
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from stridewatch_api.db.connection import SQLITE_FILE
from stridewatch_api.services import save_backup
from stridewatch_core import SampleBlock, SensorInfo
from stridewatch_core.analysis import Analyzer
from stridewatch_core.records import (
    Command,
    DeviceStatus,
    GatewayStatus,
    Notice,
    Receipt,
    SensorStatus,
    SessionMessage,
    Telemetry,
)
from stridewatch_drivers.formats import CaptureHeader, CaptureWriter, Entry
from stridewatch_drivers.simulators import SimulatedRun
from stridewatch_gateway.storage import GatewayStorage
from tests.compatibility.releases import RELEASES, SURFACES, write_surface
from tests.support.api import SEASON_START, serving_api
from tests.support.brokers import running_broker
from tests.support.furnished_teams import furnished_runner
from tests.support.played_gateways import notice_payload
from tests.support.recordings import write_runs

SENSOR = SensorInfo("sim-1", "simulator", "simulated", 8.0)
START_S = SEASON_START.timestamp()


def record_database(folder: Path, scratch: Path) -> None:
    """The answers are of stored facts only, so none depends on the day on which it is asked for."""
    with running_broker("embedded", scratch) as broker, serving_api(scratch, broker.address) as api:
        team_id = api.add_team("Simulated team", timezone="Europe/Paris")
        ids = furnished_runner(api, team_id, "Runner 01")
        api.finished({"id": ids.import_id})
        importer_id = api.add_runner("Runner 02", team_id)
        api.upload(f"/runners/{importer_id}/recordings", write_runs(scratch / "run.gt3x", ["walk:20,run:35"]))
        paths = [
            *("/teams", "/runners", "/assignments", "/sessions", "/flags", "/imports"),
            *(f"/runners/{ids.runner_id}/{it}" for it in ("pain-reports", "injuries", "baseline-starts")),
            f"/sessions/{ids.session_id}/series",
        ]
        recorded = {
            "token": api.create("/tokens", role="coach", team_id=team_id)["token"],
            "importer_id": importer_id,
            "answers": {path: api.read(path) for path in paths},
        }
        save_backup(api.database, folder / "backup.swbackup")
    (folder / "answers.json.gz").write_bytes(gzip.compress(json.dumps(recorded).encode()))
    (folder / "database.sqlite3.gz").write_bytes(gzip.compress((scratch / SQLITE_FILE).read_bytes()))


def record_capture(folder: Path) -> None:
    """An entry for each way of packing: on a grid, as 32-bit floats, and as they are."""
    header = CaptureHeader(sensor=SENSOR, rate_hz=100, utc_offset_s=3600, axes="vt,ml,ap", test_id="test-1")
    writer, entries = CaptureWriter(folder / "capture.swcap", header), []
    counts = np.arange(-6, 6).reshape(4, 3)
    for second, xyz in enumerate([counts / 256, (counts / 7).astype(np.float32).astype(float), counts / 7]):
        start_s = START_S + second
        writer.append(Entry(SampleBlock(start_s, 100, xyz), start_s, Telemetry(battery_pct=90)))
        entries.append({"start_s": start_s, "xyz": xyz.tolist(), "battery_pct": 90})
    _write_json(folder / "capture.json", {"header": header.model_dump(mode="json"), "entries": entries})


def record_messages(folder: Path, scratch: Path) -> None:
    analyzer = Analyzer(SENSOR, 100, live=True)
    frames = analyzer.feed(SimulatedRun().read_block(3100, START_S, SENSOR.id)).frames
    [session] = analyzer.end_session()
    message = SessionMessage(summary=session.summary, series=session.series, first_seen_s=START_S)
    (scratch / "outbox").mkdir()
    GatewayStorage(scratch, capture_limit_bytes=0).outbox.add("capture", 1, message)
    shutil.copyfile(scratch / "outbox" / "capture.1.json", folder / "outbox.json")
    messages = {
        "status": GatewayStatus(
            gateway="track",
            online=True,
            t=START_S,
            devices=[DeviceStatus(uri="sim:", link="streaming")],
            sensors=[SensorStatus(sensor=SENSOR.id, link="streaming", rate_hz=100)],
        ),
        "sessions": message,
        "notices": Notice.model_validate(notice_payload(SENSOR.id, START_S)),
        "receipts": Receipt(session_id=session.summary.id),
        "commands": Command(action="end-session", sensor=SENSOR.id, before_s=START_S),
    }
    payloads = {channel: it.model_dump(mode="json") for channel, it in messages.items()}
    _write_json(folder / "mqtt.json", {"metrics": [frames[-1].model_dump(mode="json")], **payloads})


def _write_json(path: Path, content: object) -> None:
    path.write_text(json.dumps(content) + "\n")


def main() -> None:
    release = RELEASES / version("stridewatch")
    with TemporaryDirectory() as scratch, TemporaryDirectory() as staging:
        folder = Path(staging)
        record_database(folder, Path(scratch))
        record_capture(folder)
        record_messages(folder, Path(scratch))
        for kind, surface in SURFACES.items():
            write_surface(folder / f"{kind}.json", surface())
        shutil.rmtree(release, ignore_errors=True)
        shutil.copytree(folder, release)
    print(f"Recorded {release}")


if __name__ == "__main__":
    main()
