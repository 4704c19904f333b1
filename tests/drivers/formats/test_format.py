"""The table of formats: what it loads, how it recognises a file, and the types of its errors."""

import gzip
import subprocess
import sys
import zipfile

import pytest

from stridewatch_core import DamagedFileError, FileOptionError, InputError, SensorInfo
from stridewatch_drivers.formats import CaptureHeader, NoAccelerationsError, all_formats, read_recording
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.formats.format import recognise_format
from stridewatch_drivers.formats.source import SourceFile
from stridewatch_drivers.simulators import SimulatedRun, run
from tests.support.recordings import write_capture

BANNER = "------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.3 at 30 Hz -----------\r\n"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """One of each format, by its id, under a name that tells nothing."""
    folder = tmp_path_factory.mktemp("formats")
    blocks = list(SimulatedRun([run(60)]).blocks(1_756_000_000, block_s=1))
    write_gt3x(folder / "gt3x", blocks, serial="TAS1")
    write_csv(folder / "csv", blocks)
    write_capture(folder / "capture", CaptureHeader(sensor=SensorInfo("one"), rate_hz=100), blocks)
    (folder / "actilife-csv").write_bytes(BANNER.encode("utf-16"))
    return {path.name: path for path in folder.iterdir()}


def test_each_format_is_recognised_by_its_content_even_gzipped(files, tmp_path):
    assert files.keys() == {each.id for each in all_formats()}
    for name, path in files.items():
        (packed := tmp_path / "packed").write_bytes(gzip.compress(path.read_bytes(), 1))
        assert [recognise_format(SourceFile.at(it)).id for it in (path, packed)] == [name, name]


def test_listing_formats_loads_no_numpy_and_recognising_loads_no_kernels(files):
    script = """
import pathlib, sys
from stridewatch_drivers.formats import format_names
assert "gt3x" in format_names() and "numpy" not in sys.modules
from stridewatch_drivers.formats.format import recognise_format
from stridewatch_drivers.formats.source import SourceFile
print(*(recognise_format(SourceFile.at(pathlib.Path(it))).id for it in sys.argv[1:]), "numba" in sys.modules)
"""
    command = [sys.executable, "-c", script, *files.values()]
    assert subprocess.check_output(command, text=True).split() == [*files, "False"]


@pytest.mark.parametrize("name", ["gt3x", "csv", "capture"])
def test_damage_that_is_stepped_over_is_a_field(files, tmp_path, name):
    content = files[name].read_bytes()
    middle = len(content) // 2
    (damaged := tmp_path / "damaged").write_bytes(content[:middle] + b"?" * 9 + content[middle + 9 :])
    for path in (files[name], damaged):
        recording = read_recording(path)
        assert list(recording.blocks())
        assert recording.is_damaged == (path == damaged)
    assert recording.warnings[0].startswith("partial: ")


def test_a_refusal_has_the_type_of_its_cause_and_names_the_file_once(files, tmp_path):
    with zipfile.ZipFile(workbook := tmp_path / "workbook", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    for content, kind in [
        (files["gt3x"].read_bytes()[:5000], DamagedFileError),
        (files["capture"].read_bytes()[:30], DamagedFileError),
        (gzip.compress(files["csv"].read_bytes())[:12], DamagedFileError),
        (b"x,y,z\n" + b"0,0,1\n" * 50, FileOptionError),
        (b"runner,sensor\nRunner 01,TAS1\n", NoAccelerationsError),
        (workbook.read_bytes(), NoAccelerationsError),
        (b"%PDF-1.7\n", InputError),
    ]:
        (path := tmp_path / "file").write_bytes(content)
        with pytest.raises(InputError) as refusal:
            read_recording(path)
        assert type(refusal.value) is kind
        assert str(refusal.value.in_file("again")) == f"file: {refusal.value.reason}"
