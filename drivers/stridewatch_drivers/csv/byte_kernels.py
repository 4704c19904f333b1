"""Kernels that walk through a file's bytes."""

from typing import cast

import numba
import numpy as np

from stridewatch_core.arrays import Bytes
from stridewatch_core.jit import Function


def byte_kernel(function: Function) -> Function:
    """A kernel that allocates nothing and is inlined into its callers.

    Counting references to the buffer at each call would take longer than reading a number does.
    """
    compile_it = numba.njit(cache=True, nogil=True, error_model="numpy", forceinline=True, _nrt=False)
    return cast(Function, compile_it(function))


@byte_kernel
def byte_at(text: Bytes, at: int) -> int:
    """`text[at]`, without the check for a negative index."""
    return int(text[np.uint64(at)])
