"""This release opens what each earlier one wrote."""

import gzip
import json
import shutil

import numpy as np
import pytest

from stridewatch_api.db.connection import SQLITE_FILE
from stridewatch_api.mqtt import payloads
from stridewatch_api.services import CaptureIndex, Reanalysis, restore_backup
from stridewatch_core.records import Command, Receipt
from stridewatch_drivers.formats import CaptureReader
from stridewatch_gateway.storage import GatewayStorage
from tests.compatibility.releases import release_folders
from tests.support.api import Client, serving_api
from tests.support.brokers import running_broker

pytestmark = pytest.mark.parametrize("release", release_folders(), ids=lambda folder: folder.name)

READERS = {
    "metrics": lambda payload: payloads.read_frames(payload)[0],
    "status": payloads.read_status,
    "sessions": payloads.read_session,
    "notices": payloads.read_notice,
    "receipts": Receipt.model_validate_json,
    "commands": Command.model_validate_json,
}


def as_far_as_in(recorded, value):
    """`value`, less the fields that have been added since `recorded` was."""
    if isinstance(recorded, dict) and isinstance(value, dict):
        return {name: as_far_as_in(recorded[name], value[name]) for name in recorded.keys() & value.keys()}
    if isinstance(recorded, list) and isinstance(value, list) and len(recorded) == len(value):
        return [as_far_as_in(*pair) for pair in zip(recorded, value, strict=True)]
    return value


def assert_serves_what_was_stored(release, data_dir, database_url=None):
    recorded = json.loads(gzip.decompress((release / "answers.json.gz").read_bytes()))
    with (
        running_broker("embedded", data_dir) as broker,
        serving_api(data_dir, broker.address, database_url) as api,
        Client(api.url, recorded["token"]) as coach,
    ):
        for path, answer in recorded["answers"].items():
            assert as_far_as_in(answer, coach.read(path)) == answer, path

        reanalysis = Reanalysis(api.database, CaptureIndex([]), "gruber2021")
        results = reanalysis.run(team_id=None, runner_id=recorded["importer_id"], on_progress=lambda _: None)
        assert [result.outcome for result in results] == ["changed"]


def test_its_database(release, tmp_path):
    (tmp_path / SQLITE_FILE).write_bytes(gzip.decompress((release / "database.sqlite3.gz").read_bytes()))
    assert_serves_what_was_stored(release, tmp_path)


def test_its_backup(release, tmp_path, database_url):
    restore_backup(release / "backup.swbackup", tmp_path, database_url)
    assert_serves_what_was_stored(release, tmp_path, database_url)


def test_its_outbox(release, tmp_path):
    (tmp_path / "outbox").mkdir()
    shutil.copy(release / "outbox.json", tmp_path / "outbox" / "capture.1.json")
    outbox = GatewayStorage(tmp_path, capture_limit_bytes=0).outbox
    outbox.load()
    recorded = json.loads((release / "outbox.json").read_text())
    sent = payloads.read_session(outbox.next_payload()).model_dump(mode="json")
    assert as_far_as_in(recorded, sent) == recorded


def test_its_capture(release):
    reader = CaptureReader(release / "capture.swcap")
    recorded = json.loads((release / "capture.json").read_text())
    assert as_far_as_in(recorded["header"], reader.header.model_dump(mode="json")) == recorded["header"]
    for entry, expected in zip(reader.entries(), recorded["entries"], strict=True):
        np.testing.assert_array_equal(entry.block.xyz, expected["xyz"])
        assert (entry.block.start_s, entry.telemetry.battery_pct) == (
            expected["start_s"],
            expected["battery_pct"],
        )


@pytest.mark.parametrize("channel", READERS)
def test_its_mqtt_payloads(release, channel):
    recorded = json.loads((release / "mqtt.json").read_text())[channel]
    read = READERS[channel](json.dumps(recorded).encode()).model_dump(mode="json")
    expected = recorded[0] if channel == "metrics" else recorded
    assert as_far_as_in(expected, read) == expected
