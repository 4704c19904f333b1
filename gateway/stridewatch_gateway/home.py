"""A gateway's name, and the folder that it alone uses."""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from stridewatch_core import InputError

# Safe as one level of a topic, as a broker's user name and as a folder's name.
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}(?<!\.)")


def checked_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot be a gateway's name, which becomes part of its MQTT topics; "
            "use up to 64 letters, digits, hyphens, dots or underscores, such as track-1"
        )
    return name


def default_name(data_dir: Path) -> str:
    """Made up once for a data directory. The computer's name would not do: it often holds a person's."""
    path = data_dir / "gateway-name"
    with _explaining(data_dir):
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not (path.exists() and path.stat().st_size):
            path.write_text(f"gateway-{secrets.token_hex(3)}\n", encoding="utf-8")
        return path.read_text(encoding="utf-8", errors="replace").strip()


def gateway_folder(data_dir: Path, name: str) -> Path:
    return data_dir / "gateways" / name


@contextmanager
def own_folder(data_dir: Path, name: str) -> Iterator[None]:
    """The lock dies with the process, so a crash leaves nothing to clear away."""
    folder = gateway_folder(data_dir, name)
    lock = FileLock(folder / "lock", mode=0o600)
    with _explaining(data_dir):
        for level in (data_dir, folder.parent, folder, folder / "outbox", folder / "captures"):
            level.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"a gateway called {name} is already running in {data_dir}; stop it, or give this one "
                "another --name"
            ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _explaining(data_dir: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write in {data_dir}: {error.strerror}; make it writable, or choose another --data"
        ) from error
