"""numba's disk cache, made safe for an installed program: it is never stale, and never the cause of an error.

numba looks at a kernel's own file alone, though the machine code also holds the kernels and constants that it
takes from other files. pip leaves the cache in place, so after an upgrade it would go on giving old results.
"""

import hashlib
import linecache
import logging
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import is_jitted


def cache_on_disk(dispatcher: Any) -> None:
    """In NUMBA_CACHE_DIR, beside the source or in the user's cache folder: the first that can be written."""
    try:
        dispatcher._cache = _KernelCache(dispatcher)
    except RuntimeError:
        _warn_of_no_cache()


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "stridewatch has nowhere to keep its compiled code, so every start is slow; "
        "set NUMBA_CACHE_DIR to a folder that you can write to"
    )


class _KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher
        # Read now, while it is the file imported. Older numba goes by its date, which a reinstall changes.
        self._cache_file._source_stamp = _source_digest(dispatcher.py_func.__code__.co_filename)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # A pickle that is cut short, or names a class that has moved, raises anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # A full disk, or an index that could be neither read nor replaced.
            super().save_overload(signature, result)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        ingredients = "\n".join(_ingredients(self._dispatcher, (), set()))
        return super()._index_key(signature, codegen), _digest(ingredients.encode())


def _ingredients(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """What of `value` ends up in the machine code of a kernel that mentions it, among its other `names`."""
    if is_jitted(value):
        for option, setting in sorted(value.targetoptions.items()):
            yield f"{option}={sorted(setting) if isinstance(setting, set) else setting}"
        yield from _function_ingredients(value.py_func, seen)
    elif isinstance(value, FunctionType) and _is_ours(value.__module__):
        yield _source_digest(value.__code__.co_filename)
    elif isinstance(value, ModuleType) and _is_ours(value.__name__):
        yield from _named_ingredients(vars(value), names, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{_digest(value.tobytes())}"
    elif isinstance(value, tuple):
        for member in value:
            yield from _ingredients(member, names, seen)
    elif isinstance(value, int | float | complex | str | bytes | np.generic):
        yield repr(value)
    if isinstance(value, type | tuple):
        yield repr(getattr(value, "_fields", ""))


def _function_ingredients(function: FunctionType, seen: set[object]) -> Iterator[str]:
    if function not in seen:
        seen.add(function)
        yield _source_digest(function.__code__.co_filename)
        yield from _ingredients(function.__defaults__, (), seen)
        yield from _named_ingredients(function.__globals__, tuple(_names_in(function.__code__)), seen)


def _named_ingredients(namespace: dict[str, Any], names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    for name in names:
        if name in namespace:
            yield from _ingredients(namespace[name], names, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_ours(module: str) -> bool:
    return module.startswith("stridewatch")


@cache
def _source_digest(filename: str) -> str:
    return _digest("".join(linecache.getlines(filename)).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
