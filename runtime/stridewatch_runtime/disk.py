"""Why a folder cannot be written to, and what to do about it."""

import errno

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_READ_ONLY = (errno.EROFS, errno.EACCES, errno.EPERM)
_MISSING = (errno.ENOENT, errno.ENOTDIR)


def explain_write_failure(error: OSError) -> str:
    """The cause and its remedy, for a folder that was there at the start. It names no path."""
    if error.errno in _MISSING:
        return "the data directory has been moved or deleted; put it back, or restart if it is gone for good"
    if error.errno in _READ_ONLY:
        return f"{error.strerror}; make the data directory and all that is in it writable"
    if error.errno in _FULL:
        return f"{error.strerror}; free some disk space"
    return f"{error.strerror or error}; check the disk"
