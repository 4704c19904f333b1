"""A gzip stream gives all that the standard library can save from it, wherever it is damaged."""

import gzip
import zlib

import numpy as np
import pytest

from stridewatch_drivers.formats.source import ReadLog, SourceFile

TEXT = b"".join(b"%d\n" % number for number in np.random.default_rng(0).integers(0, 10**15, 100_000))
PACKED = gzip.compress(TEXT, 1)


def lines_of(tmp_path, content):
    path, log = tmp_path / "run.csv.gz", ReadLog()
    path.write_bytes(content)
    return b"".join(SourceFile.at(path).lines(log)), list(log.warnings)


@pytest.mark.parametrize("share", [0.001, *np.arange(0.155, 0.18, 0.003).round(3), 0.5, 0.825, 0.83, 0.9999])
def test_a_stream_that_is_cut_off_gives_its_whole_lines(tmp_path, share):
    cut = PACKED[: int(share * len(PACKED))]
    saved = zlib.decompressobj(31).decompress(cut)
    assert lines_of(tmp_path, cut) == (saved[: saved.rindex(b"\n") + 1], ["container"])


@pytest.mark.parametrize(
    ("content", "text", "warnings"),
    [
        (PACKED + PACKED, TEXT + TEXT, []),
        (PACKED + bytes(512), TEXT, []),
        (PACKED + b"junk", TEXT, ["container"]),
        (PACKED[:-8] + bytes(8), TEXT, ["container"]),
    ],
    ids=["two members", "padded", "junk after", "wrong checksum"],
)
def test_odd_ends_lose_nothing(tmp_path, content, text, warnings):
    assert lines_of(tmp_path, content) == (text, warnings)
