"""The error that a user can do something about."""


class InputError(ValueError):
    """A fault in what the user supplied. The message names the cause and the remedy in a line or two.

    The command prints it and exits with status 2; the API returns it as a problem document.
    """


def install_advice(extra: str) -> str:
    """stridewatch is not on a package index, where its name could fetch someone else's package."""
    return f'run `pip install ".[{extra}]"` in the stridewatch folder'
