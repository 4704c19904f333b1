"""The zip around a .gt3x, read within bounds and past damage."""

import copy
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager

from stridewatch_core import InputError
from stridewatch_drivers.formats.limits import LARGEST_PACKING_RATIO, LARGEST_UNPACKED_BYTES
from stridewatch_drivers.formats.recording import ReadLog
from stridewatch_drivers.formats.source import Pieces, Source

_SMALL_MEMBER_BYTES = 2**20
_ANY_RATIO_UP_TO_BYTES = 2**28
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError, OverflowError)
_DAMAGED = "the file is incomplete or damaged; download it from the device again"


@contextmanager
def open_archive(source: Source) -> Iterator[zipfile.ZipFile]:
    with source.open() as stream:
        try:
            archive = zipfile.ZipFile(stream)
        except (*_ZIP_FAULTS, ValueError, OSError):
            raise InputError(_DAMAGED) from None
        with archive:
            yield archive


def member_pieces(archive: zipfile.ZipFile, name: str, log: ReadLog, size: int) -> Pieces:
    """The member in pieces of `size` bytes. Damage ends it early or is noted at its end, with a warning."""
    member = copy.copy(archive.getinfo(name))
    _check_can_unpack(member)
    # On a wrong CRC, zipfile would withhold the last piece. With none to check against, it leaves that to us.
    expected_crc, crc, done = member.CRC, 0, 0
    del member.CRC
    try:
        with archive.open(member) as stream:
            while piece := stream.read(size):
                crc, done = zlib.crc32(piece, crc), done + len(piece)
                log.progress = done / member.file_size
                yield piece
    except (*_ZIP_FAULTS, ValueError, OSError):
        log.warnings["partial"] = f"partial: only {log.progress:.0%} could be unpacked; download it again"
        return
    if crc != expected_crc:
        log.warnings["partial"] = "partial: its checksum fails, so samples may be wrong; download it again"


def member_text(archive: zipfile.ZipFile, name: str) -> str:
    """A small member that says how to read the rest, and so has to be intact."""
    if archive.getinfo(name).file_size > _SMALL_MEMBER_BYTES:
        raise InputError(f"its {name} is far larger than any that ActiGraph writes; download it again")
    log = ReadLog()
    with closing(member_pieces(archive, name, log, _SMALL_MEMBER_BYTES)) as pieces:
        content = b"".join(pieces)
    if log.warnings:
        raise InputError(_DAMAGED)
    return content.decode("utf-8-sig", "replace")


def _check_can_unpack(member: zipfile.ZipInfo) -> None:
    if member.flag_bits & 1:
        raise InputError("the file is encrypted; download it from the device again, with no password")
    # Python unpacks the other methods without a bound on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("it is packed in a way that ActiGraph never uses; supply the original .gt3x")
    plausible_bytes = max(_ANY_RATIO_UP_TO_BYTES, LARGEST_PACKING_RATIO * member.compress_size)
    if member.file_size > min(plausible_bytes, LARGEST_UNPACKED_BYTES):
        raise InputError(
            f"it would unpack to {member.file_size / 2**30:.1f} GiB, far more than a recording of its size "
            "can hold; supply the original .gt3x"
        )
