"""A file's bytes in pieces of bounded size: plain, gzipped, as lines of text, or as a member of a zip."""

import codecs
import copy
import gzip
import os
import re
import zipfile
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from io import BufferedIOBase
from pathlib import Path
from typing import Self

from isal import igzip, isal_zlib

from stridewatch_core import DamagedFileError, InputError
from stridewatch_core.records import Telemetry
from stridewatch_drivers.formats.limits import MAX_COMPRESSION_RATIO, MAX_LINE_BYTES, MAX_UNPACKED_BYTES
from stridewatch_drivers.tables import detect_encoding

# Opening a file looks at its first piece several times.
_FIRST_PIECE_BYTES = 2**18
_PIECE_BYTES = 2**20
_HEAD_BYTES = 4096
_CUT_OFF = "the gzip file is cut off or damaged; copy it again"
_GZIP_MAGIC = b"\x1f\x8b"
_ZIP_MAGIC = b"PK\x03\x04"
_TOP_CHARACTERS = 2**14
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x1f]")
_MAX_CONTROL_BYTES = 40
# The subject of a warning about the gzip, zip or text around the samples.
_CONTAINER = "container"
Pieces = Generator[bytes, None, None]
_SMALL_MEMBER_BYTES = 2**20
_ANY_RATIO_UP_TO_BYTES = 2**28
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError, OverflowError)
_DAMAGED = "the file is incomplete or damaged; download it from the device again"


@dataclass(slots=True)
class ReadLog:
    """How one pass over a file is going.

    Attributes:
        progress: The share of the file that has been read.
        telemetry: The readings beside the block that was last yielded.
        warnings: By subject. A later warning on a subject replaces the earlier one.
        is_damaged: Whether part of the file could not be read, so that another copy may give more.
    """

    progress: float = 0.0
    telemetry: Telemetry | None = None
    warnings: dict[str, str] = field(default_factory=dict)
    is_damaged: bool = False

    def note_damage(self, subject: str, warning: str) -> None:
        """Record damage that the reader can step over."""
        self.is_damaged = True
        self.warnings[subject] = f"partial: {warning}"


@dataclass(frozen=True)
class SourceFile:
    """A file to be recognised and read, which is unpacked on the way if it is gzipped."""

    path: Path
    gzipped: bool

    @classmethod
    def at(cls, path: Path) -> Self:
        """Check that `path` is an ordinary file, and see whether it is gzipped."""
        if path.is_dir():
            raise InputError("this is a folder; name a recording inside it")
        if path.exists() and not path.is_file():
            raise InputError("this is not an ordinary file; save the recording to one first")
        with path.open("rb") as file:
            return cls(path, gzipped=file.read(2) == _GZIP_MAGIC)

    @contextmanager
    def open(self) -> Iterator[BufferedIOBase]:
        with gzip.open(self.path) if self.gzipped else self.path.open("rb") as stream:
            yield stream

    def head(self) -> bytes:
        """Return the first 4 KiB. An empty file raises an error."""
        piece, is_damaged = self._first_piece
        if not piece:
            raise DamagedFileError(_CUT_OFF if is_damaged else "the file is empty; export or copy it again")
        return piece[:_HEAD_BYTES]

    @property
    def is_text(self) -> bool:
        head = self.head()
        is_wide = detect_encoding(head).startswith(("utf-16", "utf-32"))
        return is_wide or len(_CONTROL.findall(head)) <= _MAX_CONTROL_BYTES

    def first_lines(self, count: int) -> list[str]:
        """Decode the lines at the top, for recognising a file. This is safe on one that is not text."""
        top = self._first_piece[0][: 4 * _TOP_CHARACTERS].decode(detect_encoding(self.head()), "replace")
        return re.split(r"\n" if "\n" in top else r"\r", top[:_TOP_CHARACTERS], maxsplit=count)[:count]

    @property
    def is_zip(self) -> bool:
        return self.head().startswith(_ZIP_MAGIC)

    def zip_holds(self, *names: str) -> bool:
        """Whether this is a zip with a member of one of these names. A damaged zip raises an error."""
        if not self.is_zip:
            return False
        # The first member's name is at hand, while the directory of a gzipped zip takes a pass to reach.
        head = self.head()
        first_name = head[30 : 30 + int.from_bytes(head[26:28], "little")].decode(errors="replace")
        return first_name in names or not self._zip_names.isdisjoint(names)

    @cached_property
    def _zip_names(self) -> frozenset[str]:
        with open_zip(self) as archive:
            return frozenset(archive.namelist())

    @cached_property
    def _first_piece(self) -> tuple[bytes, bool]:
        with self._open_to_stream() as stream:
            return self._read(stream, 0, _FIRST_PIECE_BYTES)

    def _open_to_stream(self) -> BufferedIOBase:
        """Open the file for one pass. ISA-L unpacks four times as fast as the standard library."""
        if self.gzipped:
            return igzip.IGzipFile(self.path)  # type: ignore[no-untyped-call]
        return self.path.open("rb")

    def _read(self, stream: BufferedIOBase, start: int, size: int) -> tuple[bytes, bool]:
        """Return the bytes from `start`, where the stream stands, and whether damage ends them."""
        with suppress(EOFError, isal_zlib.error, gzip.BadGzipFile):  # type: ignore[arg-type]
            return stream.read(size), False
        # ISA-L withholds what came before the damage, which may lie as far on as it had read ahead.
        piece = b""
        with suppress(EOFError, zlib.error, gzip.BadGzipFile), self.open() as slower:
            slower.seek(start)
            while len(piece) < size + _PIECE_BYTES and (part := slower.read1(_FIRST_PIECE_BYTES)):
                piece += part
        return piece, True

    def _pieces(self, log: ReadLog) -> Pieces:
        """Yield all the bytes that can be read. A damaged gzip stream ends early, with a warning."""
        piece, is_damaged = self._first_piece
        yield piece
        done = len(piece)
        with self._open_to_stream() as stream:
            packed_bytes = os.fstat(stream.fileno()).st_size
            if not is_damaged:
                stream.seek(done)
            while piece and not is_damaged:
                piece, is_damaged = self._read(stream, done, _PIECE_BYTES)
                done += len(piece)
                if done > MAX_UNPACKED_BYTES:
                    raise InputError(f"it unpacks to over {MAX_UNPACKED_BYTES >> 30} GiB; split it up")
                log.progress = min(1.0, os.lseek(stream.fileno(), 0, os.SEEK_CUR) / max(packed_bytes, 1))
                yield piece
        if is_damaged:
            log.note_damage(_CONTAINER, _CUT_OFF)

    def lines(self, log: ReadLog) -> Pieces:
        """Yield the text in pieces of whole lines that each end in a line feed and keep ASCII as it is."""
        _keep_freed_memory()
        head = self.head()
        encoding = detect_encoding(head)
        ends_lines_with_cr = b"\r" in head and b"\n" not in head
        rest = b""
        with closing(self._pieces(log)) as pieces:
            for piece in _as_utf8(pieces, encoding) if encoding.startswith("utf-") else pieces:
                text = piece.replace(b"\r", b"\n") if ends_lines_with_cr else piece
                if end := text.rfind(b"\n") + 1:
                    yield b"".join([rest, memoryview(text)[:end]])
                    rest = b""
                rest += text[end:]
                if len(rest) <= MAX_LINE_BYTES:
                    continue
                # A logger that loses power leaves the rest of its file full of zero bytes.
                if len(rest.rstrip(b"\0")) <= MAX_LINE_BYTES:
                    log.note_damage(_CONTAINER, "the text gives way to zero bytes; copy it again")
                    return
                raise InputError(
                    f"it has a line of over {MAX_LINE_BYTES >> 10} KiB, so it is no table of samples; "
                    "save it with one sample a line"
                )
        if rest and _CONTAINER not in log.warnings:
            yield rest + b"\n"

    def first_text_piece(self) -> bytes:
        """Return the first piece of `lines`, from which a table's layout is worked out."""
        with closing(self.lines(ReadLog())) as pieces:
            return next(pieces, b"\n")


@cache
def _keep_freed_memory() -> None:
    """Make glibc reuse the memory of one piece for the next.

    It keeps up to twice the largest block yet freed, and hands the rest back to the system, so this frees a
    large block that was never touched. Fresh pages for every piece take a fifth of the time.
    """
    bytes(8 * _PIECE_BYTES)


def _as_utf8(pieces: Iterable[bytes], encoding: str) -> Iterable[bytes]:
    if encoding == "utf-8":
        return pieces
    return (text.encode() for text in codecs.iterdecode(pieces, encoding, "replace"))


@contextmanager
def open_zip(source: SourceFile) -> Iterator[zipfile.ZipFile]:
    with source.open() as stream:
        try:
            archive = zipfile.ZipFile(stream)
        except (*_ZIP_FAULTS, ValueError, OSError):
            raise DamagedFileError(_DAMAGED) from None
        with archive:
            yield archive


def zip_member_pieces(archive: zipfile.ZipFile, name: str, log: ReadLog, size: int) -> Pieces:
    """Yield a member in pieces of `size` bytes. Damage ends it early or is noted at its end."""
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
        log.note_damage(_CONTAINER, f"only {log.progress:.0%} could be unpacked; download it again")
        return
    if crc != expected_crc:
        log.note_damage(_CONTAINER, "its checksum fails, so samples may be wrong; download it again")


def zip_member_text(archive: zipfile.ZipFile, name: str) -> str:
    """Return the text of a small member that says how to read the rest, and so has to be intact."""
    if archive.getinfo(name).file_size > _SMALL_MEMBER_BYTES:
        raise InputError(f"its {name} is far larger than any that a device writes; download it again")
    log = ReadLog()
    with closing(zip_member_pieces(archive, name, log, _SMALL_MEMBER_BYTES)) as pieces:
        content = b"".join(pieces)
    if log.is_damaged:
        raise DamagedFileError(_DAMAGED)
    return content.decode("utf-8-sig", "replace")


def _check_can_unpack(member: zipfile.ZipInfo) -> None:
    if member.flag_bits & 1:
        raise InputError("the file is encrypted; download it from the device again, with no password")
    # Python unpacks the other methods without a bound on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("it is packed in a way that no device uses; supply the original file")
    plausible_bytes = max(_ANY_RATIO_UP_TO_BYTES, MAX_COMPRESSION_RATIO * member.compress_size)
    if member.file_size > min(plausible_bytes, MAX_UNPACKED_BYTES):
        raise InputError(
            f"it would unpack to {member.file_size / 2**30:.1f} GiB, far more than a recording of its size "
            "can hold; supply the original file"
        )
