"""The cases for which no real file is at hand."""

import gzip
import json
import struct
import zipfile
from datetime import timedelta

import numpy as np
import pytest

from stridewatch import read_recording
from stridewatch_core import InputError, SampleBlock
from stridewatch_drivers.formats.actigraph import gt3x as reader
from stridewatch_drivers.formats.actigraph import write_gt3x
from tests.support.gt3x import STAMP_S, gt3x, random_counts, record, sample_records, twelve_bits
from tests.support.saved_runs import gaps, made_run, read, samples

COUNTS = random_counts(20)
RECORDS = sample_records(COUNTS)
IN_G = COUNTS.reshape(-1, 3) / 256


def read_log(tmp_path, records, info=None, **options):
    return read(tmp_path, gt3x({"log.bin": b"".join(records)}, info), **options)


def parameters(space, name, value):
    return record(21, STAMP_S, struct.pack("<HH", space, name) + value)


def metadata(**fields):
    return record(6, STAMP_S, json.dumps(fields).encode())


@pytest.mark.parametrize("rate_hz", [25, 30, 100])
@pytest.mark.parametrize("kind", [0, 26, 27])
def test_each_kind_of_record_gives_x_y_z_in_g(tmp_path, kind, rate_hz):
    counts = random_counts(5, rate_hz)
    counts[0, 0] = (-2048, 2047, 0)
    recording, blocks = read_log(tmp_path, sample_records(counts, kind), {"Sample Rate": rate_hz})
    np.testing.assert_array_equal(samples(blocks), counts.reshape(-1, 3) / 256)
    assert (recording.sensor.model, recording.sensor.range_g) == ("ActiGraph GT9X Link", 8)


@pytest.mark.parametrize(
    ("first", "info", "counts_per_g"),
    [
        (parameters(0, 55, bytes.fromhex("0000400a")), {}, 512),
        (parameters(1, 55, bytes.fromhex("0000400a")), {}, 256),
        (b"", {"Acceleration Scale": "341,0"}, 341),
        (b"", {"Acceleration Scale": None, "Serial Number": "CLE1"}, 341),
    ],
)
def test_the_scale_comes_from_the_log_then_the_info_then_the_model(tmp_path, first, info, counts_per_g):
    _, blocks = read_log(tmp_path, [first, *RECORDS], info)
    np.testing.assert_array_equal(samples(blocks), COUNTS.reshape(-1, 3) / counts_per_g)


def test_the_firmware_with_turned_axes_is_put_right(tmp_path):
    _, blocks = read_log(tmp_path, RECORDS, {"Serial Number": "MOS1", "Firmware": "1.6.0"})
    np.testing.assert_array_equal(samples(blocks), np.column_stack([IN_G[:, 1], -IN_G[:, 0], IN_G[:, 2]]))


@pytest.mark.parametrize(
    ("first", "info", "ahead_h", "offset_h"),
    [
        (b"", {}, 2, 2),
        (b"", {"TimeZone": "-03:30:00"}, -3.5, -3.5),
        (metadata(MetadataType="LocalTimeLog", UsedUtc=True), {}, 0, 2),
        (metadata(MetadataType="LocalTimeLog", UtcOffset="01:00:00"), {"TimeZone": None}, 1, 1),
        (b"", {"TimeZone": None}, 9, 9),
    ],
)
def test_the_files_own_offset_wins_over_the_option(tmp_path, first, info, ahead_h, offset_h):
    recording, blocks = read_log(tmp_path, [first, *RECORDS], info, timezone="Asia/Tokyo")
    assert blocks[0].start_s == recording.start.timestamp() == STAMP_S - 3600 * ahead_h
    assert recording.start.utcoffset() == timedelta(hours=offset_h)


def test_the_clock_runs_straight_through_the_end_of_summer_time(tmp_path):
    before_the_change_s = 1_792_886_400  # 2026-10-25 00:00 on the device
    records = [*sample_records(COUNTS, 26, before_the_change_s), *sample_records(COUNTS, 26, 1_792_908_000)]
    _, blocks = read_log(tmp_path, records, {"TimeZone": None}, timezone="Europe/Paris")
    assert [block.start_s for block in blocks] == [before_the_change_s - 7200, 1_792_908_000 - 7200]


def test_sleep_and_the_cable_are_gaps_and_other_records_are_passed_over(tmp_path):
    others = [record(3, STAMP_S + 5, b"\x08"), bytes(50), record(26, STAMP_S + 9, b"Z"), record(2, 0, b"ab")]
    recording, blocks = read_log(tmp_path, [*RECORDS[:5], *others, *RECORDS[9:], bytes(999)])
    assert (gaps(blocks), recording.warnings) == ([(150, 120)], [])


@pytest.mark.parametrize("piece_bytes", [9, 189, 1000, 2**20])
@pytest.mark.parametrize("damaged_byte", [0, 1, 4, 6, 7, 50, 188])
def test_a_damaged_record_costs_one_second_wherever_reads_end(
    tmp_path, monkeypatch, damaged_byte, piece_bytes
):
    monkeypatch.setattr(reader, "_PIECE_BYTES", piece_bytes)
    damaged = bytearray(RECORDS[7])
    damaged[damaged_byte] ^= 0x14
    recording, blocks = read_log(tmp_path, [*RECORDS[:7], damaged, *RECORDS[8:]])
    np.testing.assert_array_equal(samples(blocks), np.delete(IN_G, np.s_[210:240], axis=0))
    assert gaps(blocks) == [(210, 30)]
    assert recording.warnings[0].startswith("partial: ")


def test_a_record_inside_damaged_bytes_is_not_believed_on_its_own(tmp_path):
    stray = sample_records(COUNTS[:1], first_s=STAMP_S + 10**6)[0]
    _, blocks = read_log(tmp_path, [*RECORDS[:5], b"\x07", stray, b"\x07", *RECORDS[5:]])
    np.testing.assert_array_equal(samples(blocks), IN_G)


def test_a_damaged_last_record_does_not_move_the_end(tmp_path):
    recording, blocks = read_log(tmp_path, [*RECORDS[:-1], RECORDS[-1][:4] + b"\xee" + RECORDS[-1][5:]])
    assert blocks[-1].end_s - blocks[0].start_s == 19
    assert recording.warnings


def test_seconds_that_repeat_or_step_back_are_dropped_and_counted(tmp_path):
    recording, blocks = read_log(tmp_path, [*RECORDS[:10], RECORDS[9], *RECORDS[4:]])
    np.testing.assert_array_equal(samples(blocks), IN_G)
    assert recording.warnings[0].startswith("7 s of samples repeat")


def test_a_flipped_bit_in_the_zip_keeps_the_rest_and_is_marked(tmp_path):
    content = bytearray(gt3x({"log.bin": b"".join(RECORDS)}))
    content[1000] ^= 1
    recording, blocks = read(tmp_path, content)
    assert len(samples(blocks)) == 19 * 30
    assert any("checksum" in warning for warning in recording.warnings)


def test_the_old_form_keeps_an_odd_last_sample_and_drops_both_kinds_of_fill(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "_PIECE_BYTES", 9 * 23)
    counts = COUNTS.reshape(-1, 3)[:599].copy()
    counts[100:200] = counts[99]
    counts[305:345] = 0
    info = {"Serial Number": "NEO1", "Acceleration Scale": None}
    recording, blocks = read(tmp_path, gt3x({"activity.bin": twelve_bits(counts[:, [1, 0, 2]])}, info))
    np.testing.assert_array_equal(samples(blocks), counts[np.r_[:120, 180:305, 345:599]] / 341)
    assert (gaps(blocks), recording.start.timestamp()) == ([(120, 60), (245, 40)], STAMP_S - 7200)


def test_a_deflated_file_inside_gzip_is_read(tmp_path):
    content = gt3x({"log.bin": b"".join(RECORDS), "epoch.bin": b""}, compression=zipfile.ZIP_DEFLATED)
    np.testing.assert_array_equal(samples(read(tmp_path, gzip.compress(content))[1]), IN_G)


LOG = {"log.bin": b"".join(RECORDS)}
REFUSALS = {
    "cut off": (gt3x(LOG)[:2000], "incomplete.*download it"),
    "unknown scale": (gt3x(LOG, {"Serial Number": "XYZ1", "Acceleration Scale": 1}), "counts make a g"),
    "absurd rate": (gt3x(LOG, {"Sample Rate": 10**9}), "sample rate"),
    "wrong rate": (gt3x(LOG, {"Sample Rate": 100}), "no recorded samples.*a second at 100 Hz"),
    "raw off": (gt3x({"log.bin": parameters(1, 2, b"\x20\0\0\0")}), "raw recording was off"),
    "never started": (gt3x({"log.bin": b""}), "no recorded samples"),
    "no log": (gt3x({}), "lacks its settings or its samples"),
    "uncalibrated": (gt3x(LOG | {"calibration.json": '{"isCalibrated": false}'}), "not calibrated"),
    "bzip2": (gt3x(LOG, compression=zipfile.ZIP_BZIP2), "no device uses"),
}


@pytest.mark.parametrize("fault", REFUSALS)
def test_an_unusable_file_is_refused_without_naming_its_wearer(tmp_path, fault):
    content, message = REFUSALS[fault]
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path, content)
    assert "Runner 01" not in str(refusal.value)


def test_a_written_zip64_file_holds_the_whole_seconds_clipped_at_8_g(tmp_path):
    xyz = made_run(10)
    xyz[60] = (9, -9, 0)
    whole = SampleBlock(STAMP_S + 0.5, 100, xyz)
    parts = [whole.part(0, 7), whole.part(7, 333), whole.part(333, 500), whole.part(620, 1000)]
    write_gt3x(tmp_path / "run.gt3x", parts, serial="SIM1", utc_offset_s=-12_600)
    recording = read_recording(tmp_path / "run.gt3x")
    blocks = list(recording.blocks())
    np.testing.assert_allclose(samples(blocks), xyz[np.r_[50:450, 650:950]].clip(-8, 7.997), atol=1 / 512)
    assert (blocks[0].start_s, gaps(blocks)) == (STAMP_S + 1, [(400, 200)])
    assert (recording.sensor.source, recording.start.utcoffset()) == ("simulated", timedelta(hours=-3.5))
