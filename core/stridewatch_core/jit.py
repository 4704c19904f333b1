"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

from stridewatch_core.kernel_cache import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function, **options: object) -> Function:
    """Compile on first use, cache on disk and release the GIL. `options` are further ones of numba's."""
    # No kernel is called through a C pointer, and a wrapper for that costs time and memory to compile.
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        cache_on_disk(dispatcher)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """No fast-math: it would erase NaN checks."""
    return compiled(function)


def reordered_kernel(function: Function) -> Function:
    """A `kernel` whose sums may be added in any order, which lets them use vector instructions."""
    return compiled(function, fastmath={"reassoc", "nsz"})
