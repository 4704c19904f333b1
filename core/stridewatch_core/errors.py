"""The errors that a person can do something about. Any other exception is a fault in stridewatch."""


class StridewatchError(Exception):
    """A failure whose message names the cause and the remedy in a line or two.

    The command prints it and exits with status 2, and the API returns it as a problem document.
    """


class InputError(StridewatchError, ValueError):
    """A mistake in what the caller supplied. The same call will fail again."""


class DamagedFileError(InputError):
    """A file of a known format is cut short or corrupt. No other argument will make it whole."""


class OutageError(StridewatchError):
    """A server, broker, database or disk is not working just now. The same call may work later."""
