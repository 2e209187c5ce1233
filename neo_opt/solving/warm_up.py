"""Shortens the first run: while the search compiles, a second process compiles the bound.

Numba compiles one function at a time in a process, so a thread would not help. The two processes
share only the cache, and nothing depends on the second one's success.
"""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from numba.core import event

from neo_opt._compiled.cache import KernelCache
from neo_opt._parallel import thread_count
from neo_opt.bounds.semidefinite.bound import Semidefinite
from neo_opt.method import Context
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_solvers import Outcome, run


@contextmanager
def compiling_ahead(problem: Problem) -> Iterator[None]:
    """Start the second process if one of our kernels has to be compiled, and end it on leaving."""
    starter = _Starter(problem.kind)
    try:
        with event.install_listener("numba:compile", starter):
            yield
    finally:
        if starter.process is not None:
            starter.process.kill()
            starter.process.wait()


class _Starter(event.Listener):
    has_started = False  # in this process, by any run

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._has_spare_core = thread_count() > 1
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, compiling: event.Event) -> None:
        cache = compiling.data["dispatcher"]._cache
        if _Starter.has_started or not (self._has_spare_core and isinstance(cache, KernelCache)):
            return
        _Starter.has_started = True
        # In an application that embeds Python, the executable is that application.
        if cache.is_writable() and Path(sys.executable or "").name.startswith("python"):
            path = os.pathsep.join(map(str, sys.path))
            with suppress(OSError):
                self.process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, self._kind],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": path, "OMP_NUM_THREADS": "1"},
                )

    def on_end(self, compiling: event.Event) -> None:
        pass


def warm_up(kind: str) -> list[Outcome]:
    """Run the parts of the default bound on a tiny problem, without the kernels of any search."""
    from neo_opt.bounds.enumeration import exact_steps

    n = 16
    points = np.random.default_rng(0).random((n, 2))
    if kind in ("points", "kernel"):
        problem = Problem.from_points(points, 2, 0.25)
    else:
        near = np.linalg.norm(points - points[:, None], axis=2) < 0.6
        problem = Problem.from_graph(near & ~np.eye(n, dtype=bool), 2, 0.25)
    cover = Cover.from_clusters([range(10), range(6, n)], range(n))
    context = Context(covers=(cover,))
    return [
        run(Semidefinite(cuts=True, work=0.3).steps(problem, context)),
        run(exact_steps(problem, cover.matrix, problem.floor, context.tol, context.clock)),
    ]


if __name__ == "__main__":
    warm_up(sys.argv[1])
