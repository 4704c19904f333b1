"""Damaged and oversized files give an `InputError` or sound blocks, in bounded memory."""

import contextlib
import gzip
import io
import itertools
import os
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest

from stridewatch import read_recording
from stridewatch_core import InputError
from stridewatch_drivers.tables import Column, read_table
from tests.support.damage import damage
from tests.support.gt3x import gt3x, random_counts, record, sample_records, twelve_bits
from tests.support.saved_runs import made_run, read, samples, stamps, table, unix

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "60"))
XYZ = made_run(10, rate_hz=30)
TIME_S = np.arange(len(XYZ)) / 30

# Another test's socket may be collected while one of these runs.
no_warnings = pytest.mark.filterwarnings("error", "default:(?!unclosed file):ResourceWarning")
COUNTS = random_counts(10)
LOG = b"".join([record(6, 0, b'{"MetadataType":"LocalTimeLog"}'), *sample_records(COUNTS, kind=0)])
PLAIN = table("time_s,x_g,y_g,z_g", np.round(TIME_S, 3), XYZ).encode()
BANNER = (
    "Data File Created By ActiGraph date format M/d/yyyy at 30 Hz\nSerial Number: TAS1\n"
    "Start Time 09:15:00\nStart Date 3/7/2026\n"
)
TEXTS = {
    "plain": PLAIN,
    "dated": table("time;x;y;z", stamps(TIME_S, "%d/%m/%Y %H:%M:%S.%f"), XYZ, separator=";").encode(),
    "two clocks": table("date,t,x,y,z", stamps(TIME_S, "%Y-%m-%dT%H:%M:%S%z"), TIME_S, XYZ).encode(),
    "no header": table("", unix(TIME_S, 1000), XYZ).encode(),
    "counter": table("Sample rate: 30\ncounter,x,y,z", np.arange(len(XYZ)), XYZ).encode("utf-16"),
    "ActiLife": (BANNER + table("", XYZ)).encode(),
}
PACKED = {
    "gzip": gzip.compress(PLAIN, mtime=0),
    "stored": gt3x({"log.bin": LOG}),
    "deflated": gt3x({"log.bin": LOG}, compression=zipfile.ZIP_DEFLATED),
    "old form": gt3x({"activity.bin": twelve_bits(COUNTS)}),
}


def read_soundly(tmp_path, content, **options):
    try:
        recording, blocks = read(tmp_path, content, **options)
    except InputError as error:
        assert "\n" not in str(error)
        assert len(str(error)) < 400
        return None, None
    assert all(len(block.xyz) and np.isfinite(block.xyz).all() and block.period_s > 0 for block in blocks)
    assert all(b.start_s > a.end_s - 1e-3 for a, b in itertools.pairwise(blocks))
    return recording, samples(blocks)


@no_warnings
@pytest.mark.parametrize("kind", TEXTS)
def test_damaged_text_never_crashes_the_reader(tmp_path, kind):
    options = itertools.cycle(
        [{}, {"timezone": "Europe/Paris", "rate_hz": 30}, {"start": "2026-09-21T07:30Z"}]
    )
    results = [read_soundly(tmp_path, damage(TEXTS[kind], seed), **next(options)) for seed in range(ROUNDS)]
    assert sum(recording is not None for recording, _ in results) > ROUNDS / 4


@no_warnings
@pytest.mark.parametrize("kind", PACKED)
def test_a_damaged_packed_file_is_never_presented_as_whole(tmp_path, kind):
    _, whole = read_soundly(tmp_path, PACKED[kind])
    for seed in range(ROUNDS):
        recording, xyz = read_soundly(tmp_path, damage(PACKED[kind], seed))
        if recording and not np.array_equal(xyz, whole):
            assert any(warning.startswith("partial: ") for warning in recording.warnings), seed


@no_warnings
def test_damage_inside_a_sound_zip_never_crashes_the_reader(tmp_path):
    results = [read_soundly(tmp_path, gt3x({"log.bin": damage(LOG, seed)})) for seed in range(ROUNDS)]
    assert sum(recording is not None for recording, _ in results) > ROUNDS / 2


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_damaged_small_table_never_crashes_the_reader(kind):
    content = b"runner,date,level\n" + b'"Runner 01",21/9/2026 18:30,2.5\n' * 5
    if kind == "xlsx":
        book = openpyxl.Workbook()
        book.active.append(["runner", "date", "level"])
        book.active.append(["Runner 01", "21/9/2026", 2.5])
        book.save(saved := io.BytesIO())
        content = saved.getvalue()
    read_count = 0
    for seed in range(ROUNDS):
        with contextlib.suppress(InputError):
            for row in read_table(damage(content, seed), [Column("date"), Column("level")]).rows:
                read_count += bool(row.date_time("date") and row.number("level"))
    assert read_count


def peak_bytes_and_outcome(path):
    """The number of samples, or the error."""
    tracemalloc.start()
    try:
        outcome = sum(len(block.xyz) for block in read_recording(path, rate_hz=100).blocks())
    except InputError as error:
        outcome = str(error)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes, outcome


@pytest.mark.parametrize(
    ("start", "filler", "message"),
    [
        (b"", b"1,", "a line of over 64 KiB"),
        (PLAIN, b"7", "a line of over 64 KiB"),
        (b"", b"\0", "no rows"),
        (PLAIN, b" " * 50 + b"\n", "hold no sample"),
        (PLAIN, b"\n", "hold no sample"),
        (PLAIN, b"nan,nan,nan,nan\n", "hold no sample"),
        (PLAIN, b"what?\n", "many more cannot be read"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_a_gigabyte_of_nothing_in_gzip_is_refused_in_little_memory(tmp_path, start, filler, message):
    read(tmp_path, PLAIN)
    path = tmp_path / "bomb.csv.gz"
    path.write_bytes(gzip.compress(start) + gzip.compress(filler * (2**20 // len(filler))) * 1024)
    peak_bytes, outcome = peak_bytes_and_outcome(path)
    assert message in outcome
    assert peak_bytes < 150e6


@pytest.mark.slow
def test_a_zip_bomb_is_refused_unopened(tmp_path):
    path = tmp_path / "bomb.gt3x"
    path.write_bytes(gt3x({}))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive, archive.open("log.bin", "w") as log:
        for _ in range(260):
            log.write(bytes(2**20))
    assert "would unpack to" in peak_bytes_and_outcome(path)[1]


def test_memory_does_not_grow_with_the_length_of_a_recording(tmp_path):
    rows = table("", made_run(100)).encode()
    read(tmp_path, rows, rate_hz=100)
    peaks = []
    for copies in (20, 200):
        (tmp_path / "long.csv").write_bytes(rows * copies)
        peak_bytes, count = peak_bytes_and_outcome(tmp_path / "long.csv")
        assert count == 10_000 * copies
        peaks.append(peak_bytes)
    assert peaks[1] < 1.2 * peaks[0]
