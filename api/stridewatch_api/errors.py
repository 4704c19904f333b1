"""Kinds of mistake that have an HTTP status of their own. Any other `InputError` is a 422."""

from stridewatch_core import InputError


class NotSignedIn(InputError):
    """No token, or one that no longer works."""


class Forbidden(InputError):
    """The caller's role does not allow this."""


class NotFound(InputError):
    """It does not exist, or the caller may not know that it does."""


class Conflict(InputError):
    """It contradicts something that is stored."""


class Unavailable(InputError):
    """It may work later."""


class TooLarge(InputError):
    """It is past one of the stated limits."""


class TooManyGuesses(InputError):
    """This client has tried too many wrong tokens just now."""
