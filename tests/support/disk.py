from contextlib import contextmanager

import pytest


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
