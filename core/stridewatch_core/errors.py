"""The errors that a person can do something about. Any other exception is a fault in stridewatch."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Self


class StridewatchError(Exception):
    """A failure whose message names the cause and the remedy in a line or two.

    The command prints it and exits with status 2, and the API returns it as a problem document.
    """


class InputError(StridewatchError, ValueError):
    """A mistake in what the caller supplied. The same call will fail again.

    Attributes
    ----------
    file_name : str or None
        The file that the message begins by naming, if it does.
    """

    file_name: str | None = None
    _unnamed: str | None = None

    @property
    def reason(self) -> str:
        """The message without the file's name in front."""
        return self._unnamed or str(self)

    def in_file(self, name: str) -> Self:
        """Return an error of the same type that begins with the file's name, unless this one names a file."""
        if self.file_name is not None:
            return self
        named = copy(self)
        named.args, named.file_name, named._unnamed = (f"{name}: {self}",), name, str(self)
        return named


class FileOptionError(InputError):
    """An option for reading a file, such as its rate or time zone, is missing or does not fit the file."""


class DamagedFileError(InputError):
    """A file of a known format is cut short or corrupt. No other argument will make it whole."""


class OutageError(StridewatchError):
    """A server, broker, database or disk is not working just now. The same call may work later."""


@contextmanager
def file_errors(name: str) -> Iterator[None]:
    """Put the file's name before every error, and turn those of the file system into plain words."""
    try:
        yield
    except InputError as error:
        raise error.in_file(name) from None
    except FileNotFoundError:
        raise InputError("there is no such file; check the path").in_file(name) from None
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"cannot be read ({cause}); check the file").in_file(name) from None
