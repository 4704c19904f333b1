"""The error that a user can do something about."""


class InputError(ValueError):
    """A fault in what the user supplied. The message names the cause and the remedy in a line or two.

    The command prints it and exits with status 2; the API returns it as a problem document.
    """
