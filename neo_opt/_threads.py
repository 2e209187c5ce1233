"""The one way to use several cores: threads over code that releases the GIL.

Callers cut work into pieces that do not depend on the number of threads, so neither do results.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from neo_solvers import Clock

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_IS_WORKER = ContextVar("is_worker", default=False)


def thread_count() -> int:
    """The cores that this process may use, capped by ``OMP_NUM_THREADS``; 1 within a worker."""
    if _IS_WORKER.get():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cap = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores or 1, int(cap)) if cap.isdigit() and int(cap) > 0 else cores or 1


def parallel_map(
    function: Callable[[Item], Answer], items: Iterable[Item], clock: Clock | None = None
) -> list[Answer]:
    """`function` of each item, in order. Nested calls run on the thread that makes them.

    Ctrl-C reaches only the main thread, so it is passed on to the workers through `clock`.
    """
    items = list(items)
    workers = min(thread_count(), len(items))
    if workers <= 1:
        return [function(item) for item in items]
    # The workers fill the cores, so BLAS must not start threads of its own.
    with (
        _blas().limit(limits=1),
        ThreadPoolExecutor(workers, "neo-opt", _IS_WORKER.set, (True,)) as pool,
    ):
        try:
            return list(pool.map(function, items))
        except KeyboardInterrupt:
            if clock is not None:
                clock.interrupt()
            raise


@contextmanager
def one_core() -> Iterator[None]:
    """Start no threads from this one, which belongs to a pool that fills the cores already."""
    token = _IS_WORKER.set(True)
    try:
        yield
    finally:
        _IS_WORKER.reset(token)


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads the BLAS that compiled code calls)

    return ThreadpoolController().select(user_api="blas")
