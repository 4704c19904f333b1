"""Ways to run out of disk space, or of the right to write."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.needs import program


@contextmanager
def files_limited_to(size_bytes):
    """As on a full disk, the system cuts a write short at this size and fails the next."""
    resource = pytest.importorskip("resource", reason="needs a POSIX system")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def unprivileged():
    """Goes before a command, so that mode bits bind it as they do an ordinary user. Root ignores them."""
    prefix = [program("unshare"), "--map-user=1000", "--map-group=1000"]
    if subprocess.run([*prefix, "true"], check=False).returncode:
        pytest.skip("needs Linux user namespaces, to give up root's privileges")
    return prefix


@contextmanager
def read_only(folder):
    """For commands that begin with `unprivileged()`."""
    subprocess.run(["chmod", "-R", "a-w", folder], check=True)
    try:
        yield
    finally:
        subprocess.run(["chmod", "-R", "u+w", folder], check=True)


class SmallDisk:
    """`path` is on it only for a command that begins with `prefix`; others reach it at `outside`."""

    def __init__(self, path, holder_pid):
        self.path = path
        self.outside = Path(f"/proc/{holder_pid}/root{path}")
        self.prefix = [program("nsenter"), f"-t{holder_pid}", "-U", "-m", "--preserve-credentials"]

    def fill(self):
        with (
            (self.outside / "filler").open("ab", buffering=0) as filler,
            pytest.raises(OSError, match="No space"),
        ):
            while True:
                filler.write(bytes(1 << 20))

    def free(self):
        (self.outside / "filler").unlink()


@contextmanager
def small_disk(path, size_mb):
    """A real file system, in a namespace of its own, so it takes no privilege and is never left behind."""
    path.mkdir()
    script = f'mount -t tmpfs -o size={size_mb}m tmpfs "$0" && echo mounted && exec cat'
    command = [program("unshare"), "--map-root-user", "--mount", "sh", "-c", script, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("needs Linux user namespaces, to mount a small file system")
        yield SmallDisk(path, holder.pid)
