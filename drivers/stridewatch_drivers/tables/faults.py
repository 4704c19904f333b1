"""Errors that say which file they are about."""

from collections.abc import Iterator
from contextlib import contextmanager

from stridewatch_core import InputError


@contextmanager
def naming_the_file(name: str) -> Iterator[None]:
    """Put the file's name before every error, and turn those of the file system into plain words."""
    try:
        yield
    except InputError as error:
        raise error.in_file(name) from None
    except FileNotFoundError:
        raise InputError("there is no such file; check the path").in_file(name) from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror or error}); check the file").in_file(
            name
        ) from None
