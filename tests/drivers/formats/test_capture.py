import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from stridewatch import SampleBlock, read_recording
from stridewatch_core import InputError, SensorInfo
from stridewatch_core.records import Telemetry
from stridewatch_drivers.formats import CaptureHeader, CaptureReader, CaptureWriter, Entry, pack_samples
from stridewatch_drivers.formats.capture import unpack_samples
from stridewatch_drivers.simulators import SimulatedRun
from tests.support.disk import files_limited_to
from tests.support.recordings import write_capture

HEADER = CaptureHeader(
    sensor=SensorInfo("belt/1 é", "a model", "real", 8.0, False), rate_hz=100, utc_offset_s=3600
)
START_S = 1_790_000_000.123456
VALUES = {
    "any": st.floats(),
    "single": st.floats(-16, 16, width=32),
    "counts": st.integers(-4096, 4096).map(lambda count: count / 341),
    "products": st.integers(-4096, 4096).map(lambda count: count * 0.001) | st.just(-0.0),
}


def seconds(count):
    return list(SimulatedRun(seconds=count).blocks(START_S, block_s=1))


def written(path, blocks):
    """Where each entry ends."""
    writer = CaptureWriter(path, HEADER)
    ends = []
    for block in blocks:
        writer.append(Entry(block))
        ends.append(writer.size_bytes)
    return ends


def starts_s(path):
    return [round(entry.block.start_s - START_S) for entry in CaptureReader(path).entries()]


@pytest.mark.slow
@pytest.mark.parametrize("kind", VALUES)
@given(data=st.data())
def test_packing_keeps_every_bit(kind, data):
    xyz = data.draw(arrays(np.float64, st.tuples(st.integers(1, 40), st.just(3)), elements=VALUES[kind]))
    assert unpack_samples(pack_samples(xyz), len(xyz)).tobytes() == xyz.tobytes()


@pytest.mark.parametrize(
    ("as_the_sensor_gives", "most_bytes_a_value"),
    [
        (lambda xyz: xyz, 1.25),
        (lambda xyz: xyz.round(3), 1.5),
        (lambda xyz: np.rint(xyz * 341) / 341, 1.25),
        (lambda xyz: (xyz * 0.9871).astype(np.float32).astype(np.float64), 3.9),
    ],
)
def test_packing_is_compact(as_the_sensor_gives, most_bytes_a_value):
    xyz = as_the_sensor_gives(SimulatedRun(rate_hz=512).read(512))
    assert len(pack_samples(xyz)) < most_bytes_a_value * xyz.size


def test_all_that_was_written_is_read_back(tmp_path):
    xyz = SimulatedRun().read(70_000)
    writer = CaptureWriter(tmp_path / "a.swcap", HEADER)
    writer.append(Entry(SampleBlock(START_S, 100.0, xyz[:9], "", 100.02, 3), 5.5, Telemetry(speed_kmh=12)))
    writer.append(Entry(SampleBlock(START_S + 9, 100.0, xyz[9:])))

    reader = CaptureReader(writer.path)
    first, second, third = reader.entries()
    assert reader.header == HEADER
    assert (first.block.start_s, first.block.true_rate_hz, first.block.lost_before) == (START_S, 100.02, 3)
    assert (first.arrived_s, first.telemetry) == (5.5, Telemetry(speed_kmh=12))
    assert (second.arrived_s, second.block.true_rate_hz, second.block.lost_before) == (None, None, None)
    assert third.block.start_s == second.block.end_s
    np.testing.assert_array_equal(np.concatenate([it.block.xyz for it in (first, second, third)]), xyz)
    assert os.name != "posix" or writer.path.stat().st_mode & 0o077 == 0


def test_read_recording_reads_a_capture(tmp_path):
    write_capture(tmp_path / "renamed", HEADER, seconds(3))
    recording = read_recording(tmp_path / "renamed")
    assert (recording.sensor, recording.rate_hz) == (HEADER.sensor, 100)
    assert recording.start.isoformat() == "2026-09-21T15:13:20.123456+01:00"
    assert [it.start_s for it in recording.blocks()] == [it.start_s for it in seconds(3)]
    assert recording.warnings == []


def test_a_file_cut_anywhere_gives_its_whole_entries(tmp_path):
    path = tmp_path / "a.swcap"
    ends = written(path, [block.part(0, 5) for block in seconds(3)])
    content = path.read_bytes()
    for size in range(ends[0], len(content) + 1):
        path.write_bytes(content[:size])
        assert starts_s(path) == [second for second, end in enumerate(ends) if end <= size]


def test_a_flipped_bit_costs_one_entry_and_is_reported(tmp_path):
    path = tmp_path / "a.swcap"
    ends = written(path, [block.part(0, 5) for block in seconds(3)])
    content = path.read_bytes()
    for position in range(ends[0], ends[1]):
        damaged = bytearray(content)
        damaged[position] ^= 1 << position % 8
        path.write_bytes(damaged)
        assert starts_s(path) == [0, 2]
    recording = read_recording(path)
    assert [block.lost_before for block in recording.blocks()] == [0, None]
    assert "damaged" in recording.warnings[0]


@pytest.mark.parametrize(("position", "words"), [(8, "upgrade stridewatch"), (30, "header is damaged")])
def test_a_newer_format_or_a_damaged_header_is_refused(tmp_path, position, words):
    path = tmp_path / "a.swcap"
    written(path, seconds(1))
    content = bytearray(path.read_bytes())
    content[position] += 1
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.swcap: .*{words}"):
        read_recording(path)


def test_a_full_disk_leaves_a_sound_file_with_a_gap(tmp_path):
    first, second, third = seconds(3)
    writer = CaptureWriter(tmp_path / "a.swcap", HEADER)
    writer.append(Entry(first))
    with files_limited_to(writer.size_bytes + 50), pytest.raises(OSError):
        writer.append(Entry(second))
    assert writer.path.stat().st_size == writer.size_bytes
    writer.append(Entry(third))
    assert starts_s(writer.path) == [0, 2]
    assert [entry.block.lost_before for entry in CaptureReader(writer.path).entries()] == [0, None]
