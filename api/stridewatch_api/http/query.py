"""A query that would be partly ignored is refused, since a misspelt filter would give everyone's data."""

from collections.abc import Iterator

from fastapi import Request
from fastapi.dependencies.models import Dependant

from stridewatch_core import InputError

# A list that always fits one page takes the first two too. Some clients add the last to get past caches.
_HARMLESS = ("limit", "cursor", "_")


def parameters_of(dependant: Dependant) -> Iterator[str]:
    yield from (field.alias for field in dependant.query_params)
    for dependency in dependant.dependencies:
        yield from parameters_of(dependency)


def require_known_parameters(request: Request, known: list[str]) -> None:
    for name in request.query_params:
        if name not in known and name not in _HARMLESS:
            takes = ", ".join(known) or "none"
            raise InputError(f"there is no parameter {name[:40]!r} here; this route takes {takes}")
        if len(request.query_params.getlist(name)) > 1:
            raise InputError(f"{name} is given more than once; make a request for each value")
