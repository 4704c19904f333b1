"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL. No fast-math: it would erase NaN checks."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def reordered_kernel(function: Function) -> Function:
    """A `kernel` whose sums may be added in any order, which lets them use vector instructions."""
    compile_it = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "nsz"})
    return cast(Function, compile_it(function))
