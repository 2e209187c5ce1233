"""The one way to compile a loop."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with Numba: cached on disk, and free of the GIL so that threads can run it."""
    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)


def vectorised(function: Function) -> Function:
    """As `compiled`, but sums may be reordered, which lets them use vector instructions."""
    reordered = {"reassoc", "contract", "nsz"}
    return numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=reordered)(function)
