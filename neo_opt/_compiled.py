"""The one way to compile a loop."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}
_MERGED: dict[str, Any] = {"_nrt": False, "forceinline": True}
_REORDERED = {"reassoc", "contract", "nsz"}


def compiled(function: Function) -> Function:
    """Compile with Numba: cached on disk, and free of the GIL so that threads can run it."""
    return numba.njit(**_OPTIONS)(function)


def vectorised(function: Function) -> Function:
    """As `compiled`, but sums may be reordered, which lets them use vector instructions."""
    return numba.njit(**_OPTIONS, fastmath=_REORDERED)(function)


def inlined(function: Function) -> Function:
    """As `vectorised`, for a kernel that allocates nothing.

    It is merged into its callers, and counts no references to the arrays that it is handed.
    """
    return numba.njit(**_OPTIONS, **_MERGED, fastmath=_REORDERED)(function)
