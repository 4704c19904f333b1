"""One new file with one declaration, and a format is read by every way in."""

import json
import os

import numpy as np
import pytest

from stridewatch import analyze
from stridewatch_drivers.formats import all_formats, readers
from stridewatch_drivers.simulators import SimulatedRun, run
from tests.support.api import serving_api
from tests.support.command import assert_refused, run_here

START_S = 1_756_000_000
# A signature, the Unix time of the first sample, then x, y and z in g as doubles, at 100 Hz.
READER = """
import struct

from stridewatch_drivers.formats.format import FileClock, FileContents, Format


def open_plain(source, options):
    import numpy as np

    from stridewatch_core import SampleBlock, SensorInfo

    def read(log):
        with source.open() as file:
            _, start_s = struct.unpack("<8sd", file.read(16))
            yield SampleBlock(start_s, 100.0, np.frombuffer(file.read()).reshape(-1, 3).copy())

    return FileContents(SensorInfo("plain-1"), FileClock("unix"), read)


PLAIN = Format("plain", "plain logger file", (".plain",), lambda it: it.head()[:8] == b"PLAINLOG", open_plain)
"""


@pytest.fixture
def download(tmp_path):
    [block] = SimulatedRun([run(60)]).blocks(START_S, block_s=60)
    (folder := tmp_path / "downloads").mkdir()
    (folder / "monday.plain").write_bytes(b"PLAINLOG" + np.float64(START_S).tobytes() + block.xyz.tobytes())
    return folder / "monday.plain"


@pytest.fixture
def declared(tmp_path, monkeypatch):
    """As if the file lay among the readers, here and in each process that starts from here."""
    (added := tmp_path / "readers").mkdir()
    (added / "plain.py").write_text(READER)
    (startup := tmp_path / "startup").mkdir()
    (startup / "sitecustomize.py").write_text(
        f"import {readers.__name__} as readers\nreaders.__path__.append({str(added)!r})\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(startup), prepend=os.pathsep)
    monkeypatch.setattr(readers, "__path__", [*readers.__path__, str(added)])
    all_formats.cache_clear()
    yield
    all_formats.cache_clear()


def test_without_its_declaration_the_file_is_neither_read_nor_found(download, tmp_path):
    with pytest.raises(ValueError, match=r"^monday\.plain: "):
        analyze(download)
    assert_refused(run_here("import", download.parent, "--data", tmp_path / "data"), "holds no table and no")


def test_a_declared_format_is_analysed_found_in_a_folder_and_uploaded(
    declared, download, shared_apis, tmp_path
):
    [session] = analyze(download)
    assert (session.sensor, session.started_at.timestamp()) == ("plain-1", START_S)
    assert session.running_s == pytest.approx(60, abs=1)
    expected = session.model_dump(mode="json")
    assert json.loads(run_here("analyze", download, "--json").stdout) == [expected]

    data = tmp_path / "data"
    imported = run_here(
        "import", download.parent, "--data", data, "--team", "Team A", "--runner", "Runner 01"
    )
    assert imported.returncode == 0, imported.stderr

    with serving_api(data, shared_apis("sqlite").broker.address) as api:
        assert {"id": "plain", "name": "plain logger file", "suffixes": [".plain"]} in api.read("/formats")[
            "items"
        ]
        assert [it["control_entropy"] for it in api.items("/sessions")] == [session.control_entropy]

    with serving_api(tmp_path / "empty", shared_apis("sqlite").broker.address) as api:
        [stored] = api.upload(f"/runners/{api.add_runner()}/recordings", download)["runs"]
        assert (stored["outcome"], stored["control_entropy"]) == ("stored", session.control_entropy)
