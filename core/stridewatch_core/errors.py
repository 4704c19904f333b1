"""The errors that a person can do something about. Any other exception is a fault in stridewatch."""

from copy import copy
from typing import Self


class StridewatchError(Exception):
    """A failure whose message names the cause and the remedy in a line or two.

    The command prints it and exits with status 2, and the API returns it as a problem document.
    """


class InputError(StridewatchError, ValueError):
    """A mistake in what the caller supplied. The same call will fail again.

    Attributes:
        file_name: The file that the message begins by naming, if it does.
    """

    file_name: str | None = None

    def in_file(self, name: str) -> Self:
        """Return an error of the same type that begins with the file's name, unless this one names a file."""
        if self.file_name is not None:
            return self
        named = copy(self)
        named.args, named.file_name = (f"{name}: {self}",), name
        return named


class FileOptionError(InputError):
    """An option for reading a file, such as its rate or time zone, is missing or does not fit the file."""


class DamagedFileError(InputError):
    """A file of a known format is cut short or corrupt. No other argument will make it whole."""


class OutageError(StridewatchError):
    """A server, broker, database or disk is not working just now. The same call may work later."""
