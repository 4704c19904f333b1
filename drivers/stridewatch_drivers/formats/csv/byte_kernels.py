"""Kernels that walk through a file's bytes."""

import numpy as np

from stridewatch_core import Bytes, Function, compiled


def byte_kernel(function: Function) -> Function:
    """A kernel that allocates nothing and is inlined into its callers.

    Counting references to the buffer at each call would take longer than reading a number does.
    """
    return compiled(function, forceinline=True, _nrt=False)


def byte_loop(function: Function) -> Function:
    """Like `byte_kernel`, but a function of its own, with the registers to itself."""
    return compiled(function, _nrt=False)


@byte_kernel
def byte_at(text: Bytes, at: int) -> int:
    """`text[at]`, without the check for a negative index."""
    return int(text[np.uint64(at)])
