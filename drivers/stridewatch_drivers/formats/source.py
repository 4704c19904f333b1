"""The bytes of a file, unwrapped if it is gzipped, in pieces of bounded size."""

import codecs
import gzip
import os
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property
from io import BufferedIOBase
from pathlib import Path
from typing import Self

from isal import igzip, isal_zlib

from stridewatch_core import InputError
from stridewatch_drivers.formats.limits import LARGEST_UNPACKED_BYTES, LONGEST_LINE_BYTES
from stridewatch_drivers.formats.recording import ReadLog
from stridewatch_drivers.tables import detect_encoding

# Opening a file looks at its first piece several times.
_FIRST_PIECE_BYTES = 2**18
_PIECE_BYTES = 2**20
_HEAD_BYTES = 4096
_CUT_OFF = "the gzip file is cut off or damaged; copy it again"
_GZIP_MAGIC = b"\x1f\x8b"

Pieces = Generator[bytes, None, None]


@dataclass(frozen=True)
class Source:
    path: Path
    gzipped: bool

    @classmethod
    def at(cls, path: Path) -> Self:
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
        piece, is_damaged = self._first_piece
        if not piece:
            raise InputError(_CUT_OFF if is_damaged else "the file is empty; export or copy it again")
        return piece[:_HEAD_BYTES]

    @cached_property
    def _first_piece(self) -> tuple[bytes, bool]:
        with self._open_to_stream() as stream:
            return self._read(stream, 0, _FIRST_PIECE_BYTES)

    def _open_to_stream(self) -> BufferedIOBase:
        """ISA-L unpacks four times as fast as the standard library."""
        if self.gzipped:
            return igzip.IGzipFile(self.path)  # type: ignore[no-untyped-call]
        return self.path.open("rb")

    def _read(self, stream: BufferedIOBase, start: int, size: int) -> tuple[bytes, bool]:
        """The bytes from `start`, where the stream stands, and whether damage ends them."""
        with suppress(EOFError, isal_zlib.error, gzip.BadGzipFile):  # type: ignore[arg-type]
            return stream.read(size), False
        # ISA-L withholds what came before the damage, which may lie as far on as it had read ahead.
        piece = b""
        with suppress(EOFError, zlib.error, gzip.BadGzipFile), self.open() as patient:
            patient.seek(start)
            while len(piece) < size + _PIECE_BYTES and (part := patient.read1(_FIRST_PIECE_BYTES)):
                piece += part
        return piece, True

    def _pieces(self, log: ReadLog) -> Pieces:
        """All the bytes that can be read. A damaged gzip stream ends early, with a warning."""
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
                if done > LARGEST_UNPACKED_BYTES:
                    raise InputError(f"it unpacks to over {LARGEST_UNPACKED_BYTES >> 30} GiB; split it up")
                log.progress = min(1.0, os.lseek(stream.fileno(), 0, os.SEEK_CUR) / max(packed_bytes, 1))
                yield piece
        if is_damaged:
            log.warnings["partial"] = f"partial: {_CUT_OFF}"

    def lines(self, log: ReadLog) -> Pieces:
        """The file as text, in pieces of whole lines that each end in a line feed and keep ASCII as it is."""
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
                if len(rest) <= LONGEST_LINE_BYTES:
                    continue
                # A logger that loses power leaves the rest of its file full of zero bytes.
                if len(rest.rstrip(b"\0")) <= LONGEST_LINE_BYTES:
                    log.warnings["partial"] = "partial: the text gives way to zero bytes; copy it again"
                    return
                raise InputError(
                    f"it has a line of over {LONGEST_LINE_BYTES >> 10} KiB, so it is no table of samples; "
                    "supply a .gt3x, or a CSV with one sample a line"
                )
        if rest and "partial" not in log.warnings:
            yield rest + b"\n"


@cache
def _keep_freed_memory() -> None:
    """glibc keeps up to twice the largest block yet freed, and hands the rest back to the system.

    After this block, which is never touched, each piece is worked on in the memory of the one before it.
    Fresh pages for every piece take a fifth of the time.
    """
    bytes(8 * _PIECE_BYTES)


def _as_utf8(pieces: Iterable[bytes], encoding: str) -> Iterable[bytes]:
    if encoding == "utf-8":
        return pieces
    return (text.encode() for text in codecs.iterdecode(pieces, encoding, "replace"))
