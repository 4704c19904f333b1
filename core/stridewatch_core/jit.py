"""The one way in which kernels are compiled, and kept on disk from one start to the next.

numba's `cache=True` falls short of what an installed program needs, in two ways.

- It looks at a kernel's own file alone, though the machine code also holds the kernels and constants that it
  takes from other files, so after an upgrade it would go on giving old results. A cache locator, which is
  numba's documented extension point, therefore names each kernel's files by a hash of all that goes into it.
- It raises an error if a file is cut short or the disk is full, and has no option or hook for that. Each
  dispatcher's `compile` method is therefore wrapped. numba does not promise to keep that method, which is one
  reason that pyproject.toml caps its version.
"""

import hashlib
import linecache
import logging
import pkgutil
import secrets
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, ClassVar, Self, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., object])

# numba's own order: NUMBA_CACHE_DIR, beside the source, the user's cache folder, then its special cases.
_DEFAULT_LOCATORS = (
    "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator,IPythonCacheLocator,ZipCacheLocator"
)
_HASH_CHARACTERS = 16
_CONFIG_LOCK = threading.Lock()


def compiled(function: Function, **options: object) -> Function:
    """Compile on first use, cache on disk and release the GIL. `options` are further ones of numba's."""
    # No kernel is called through a C pointer, and a wrapper for that costs time and memory to compile.
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        _source_hash(function.__code__.co_filename)  # Read now, while it is the file that was imported.
        dispatcher.compile = _CachingCompiler(dispatcher).compile
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function as a kernel. Fast-math is off, since it would erase NaN checks."""
    return compiled(function)


def reordered_kernel(function: Function) -> Function:
    """Compile a `kernel` whose sums may be added in any order, which lets them use vector instructions."""
    return compiled(function, fastmath={"reassoc", "nsz"})


class _CachingCompiler:
    """Compiles one kernel through numba's cache, and sees to it that the cache never causes an error.

    Caching starts at the first call and not at import, since what the kernel calls may be defined below it.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._compile = dispatcher.compile
        self._version = ""

    def compile(self, signature: Any) -> Any:
        if not self._version:
            ingredients = "\n".join([numba.__version__, *_ingredients(self._dispatcher, (), set())])
            self._enable_cache(_hash(ingredients.encode())[:_HASH_CHARACTERS])
            self._remove_files(keep=self._version)
        # Reading may fail, and then writing. After a failed write the kernel is already in memory.
        for _ in range(2):
            try:
                return self._compile(signature)
            except numba.NumbaError:
                raise
            except Exception:  # A pickle that is cut short, or names a class that has moved, raises anything.
                if not self._remove_files():
                    self._enable_cache(secrets.token_hex(_HASH_CHARACTERS // 2))
        return self._compile(signature)

    def _enable_cache(self, version: str) -> None:
        with _CONFIG_LOCK:
            users_locators = numba.config.CACHE_LOCATOR_CLASSES
            usual = users_locators or _DEFAULT_LOCATORS
            _VersionedLocator.request = (self._dispatcher.py_func, version, usual)
            # The usual ones follow, for another library that defines a function in another thread just now.
            numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_VersionedLocator.__name__},{usual}"
            try:
                self._dispatcher.enable_caching()
            except (OSError, RuntimeError):
                _warn_of_no_cache()
            finally:
                numba.config.CACHE_LOCATOR_CLASSES = users_locators
            self._version = version

    def _remove_files(self, keep: str | None = None) -> bool:
        """Remove the kernel's cache files, but for those of the version to `keep`. False if any remain."""
        folder, function = self._dispatcher.stats.cache_path, self._dispatcher.py_func
        if folder is None:
            return True
        prefix = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}-"
        try:
            for path in Path(folder).glob(f"{prefix}*"):
                if not (keep and path.name.startswith(prefix + keep)):
                    path.unlink(missing_ok=True)
        except OSError:
            return False
        return True


class _VersionedLocator:
    """A numba cache locator: it takes the folder that numba would, and puts a version in the files' names.

    With the version only inside the index, a write that failed halfway could pair it with the old code.
    """

    request: ClassVar[tuple[FunctionType, str, str]]

    def __init__(self, usual: Any, version: str) -> None:
        self._usual = usual
        self._version = version

    @classmethod
    def from_function(cls, function: FunctionType, source_path: str) -> Self | None:
        wanted, version, usual_names = cls.request
        if function is not wanted:
            return None
        for name in map(str.strip, usual_names.split(",")):
            kind = pkgutil.resolve_name(name if "." in name else f"numba.core.caching:{name}")
            if (usual := kind.from_function(function, source_path)) is not None:
                return cls(usual, version)
        raise RuntimeError("no cache folder can be written to")

    def ensure_cache_path(self) -> None:
        self._usual.ensure_cache_path()

    def get_cache_path(self) -> str:
        return str(self._usual.get_cache_path())

    def get_disambiguator(self) -> str:
        return self._version

    def get_source_stamp(self) -> str:
        """Give the version, where older numba gives the file's date, which a reinstall changes."""
        return self._version


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "stridewatch has nowhere to keep its compiled code, so every start is slow; "
        "set NUMBA_CACHE_DIR to a folder that you can write to"
    )


def _ingredients(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """Yield what of `value` ends up in the machine code of a kernel that mentions it among its `names`."""
    if is_jitted(value):
        for option, setting in sorted(value.targetoptions.items()):
            yield f"{option}={sorted(setting) if isinstance(setting, set) else setting}"
        yield from _function_ingredients(value.py_func, seen)
    elif isinstance(value, FunctionType) and _is_ours(value.__module__):
        yield _source_hash(value.__code__.co_filename)
    elif isinstance(value, ModuleType) and _is_ours(value.__name__):
        yield from _named_ingredients(vars(value), names, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{_hash(value.tobytes())}"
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
        yield _source_hash(function.__code__.co_filename)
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
def _source_hash(filename: str) -> str:
    return _hash("".join(linecache.getlines(filename)).encode())


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
