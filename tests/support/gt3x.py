"""Builds .gt3x files byte by byte, sharing no code with the reader or the writer."""

import functools
import io
import operator
import struct
import zipfile

import numpy as np

STAMP_S = 1_790_000_000
INFO = {
    "Serial Number": "TAS1X00000001",
    "Firmware": "1.7.2",
    "Sample Rate": 30,
    "Start Date": 621_355_968_000_000_000 + STAMP_S * 10**7,
    "TimeZone": "02:00:00",
    "Acceleration Scale": "256,0",
    "Subject Name": "Runner 01",
}


def random_counts(seconds, rate_hz=30, seed=0):
    return np.random.default_rng(seed).integers(-2048, 2048, (seconds, rate_hz, 3))


def record(kind, stamp_s, payload):
    body = struct.pack("<BBIH", 0x1E, kind, stamp_s, len(payload)) + payload
    return body + bytes([functools.reduce(operator.xor, body) ^ 0xFF])


def twelve_bits(counts):
    digits = "".join(f"{count & 0xFFF:03x}" for count in np.ravel(counts).tolist())
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def sample_records(counts, kind=26, first_s=STAMP_S):
    pack = {
        0: lambda c: twelve_bits(c[:, [1, 0, 2]]),
        26: lambda c: c.astype("<i2").tobytes(),
        27: twelve_bits,
    }
    return [record(kind, first_s + index, pack[kind](second)) for index, second in enumerate(counts)]


def gt3x(members, info=None, compression=zipfile.ZIP_STORED):
    """`info` changes lines of info.txt, and removes those that it sets to None."""
    lines = [f"{key}: {value}\r\n" for key, value in (INFO | (info or {})).items() if value is not None]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in (members | {"info.txt": "\ufeff" + "".join(lines)}).items():
            archive.writestr(zipfile.ZipInfo(name), data, compression)
    return content.getvalue()
