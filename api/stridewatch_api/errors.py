"""Kinds of mistake that have an HTTP status of their own. Any other `InputError` is a 422."""

from stridewatch_core import InputError


class NotSignedInError(InputError):
    """The request has no token, or one that no longer works."""


class ForbiddenError(InputError):
    """The caller's role does not allow this."""


class NotFoundError(InputError):
    """The record does not exist, or the caller may not know that it does."""


class ConflictError(InputError):
    """The request contradicts something that is stored."""


class TooLargeError(InputError):
    """The request is past one of the stated limits."""


class TooManyGuessesError(InputError):
    """This client has tried too many wrong tokens just now."""


class InvalidFieldError(InputError):
    """A field of the request is well formed, but does not fit what is stored."""

    def __init__(self, field: str, detail: str) -> None:
        super().__init__(field, detail)
        self.field, self.detail = field, detail

    def __str__(self) -> str:
        return f"{self.field}: {self.detail}"
