"""What a caller asks of a relaxation, whichever method solves it, and where the method starts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from neo_opt._types import Floats, Members
from neo_opt.model.scaled import Scaled
from neo_opt.relaxations.relaxation import Relaxation
from neo_solvers import Clock

Function: TypeAlias = Callable[..., Any]
Additions: TypeAlias = tuple[tuple[str, Function], ...]
"""The user's functions of two arguments, each with a name such as "term 0" or "inequality 1"."""

# With a few columns more than clusters, the low-rank program escapes its poor local minima.
_SPARE_COLUMNS = 2
# Random columns do best on points and small graphs, but miss a large graph's tightest communities.
_MOST_NODES_FOR_RANDOM_START = 1_000
_NOISE = 1e-2


@dataclass(frozen=True, eq=False)
class Request:
    """A start, a rank, a tolerance and additions. None leaves a choice to the method."""

    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    start: Members | Relaxation | None = None
    rank: int | None = None
    tol: float | None = None
    additions: Additions = ()

    def first_factor(self, scaled: Scaled, clock: Clock) -> Floats:
        """The V, with ‖V‖² = k, from which a low-rank method starts."""
        problem, start, rng = scaled.problem, self.start, self.rng
        rank, v = self.rank or problem.k + _SPARE_COLUMNS, scaled.v[:, None]
        if start is None and problem.graph is not None and problem.n > _MOST_NODES_FOR_RANDOM_START:
            from neo_opt.primal import starts

            start = starts.start(problem, rng, clock)
        if start is None:
            return _normalised(rng.random((problem.n, rank)) * v, problem.k)
        if isinstance(start, Relaxation):
            given = start.Y[problem.active] / v
            if start.problem.k == problem.k:
                rank = self.rank or max(given.shape[1], rank * (start.method == "sdp"))
            longest = np.argsort(-np.linalg.norm(given, axis=0))[:rank]
            given = _normalised(given[:, np.sort(longest)], problem.k)
        else:
            # Without a little noise, copies of a cluster would never part.
            given = start[:, :rank].toarray()
            given = v * (given + rng.random(given.shape) * (_NOISE / problem.n**0.5))
            given /= np.linalg.norm(given, axis=0)
        # The gradient of a zero column is zero, so a spare one starts small, not empty.
        V = _NOISE * _normalised(rng.random((problem.n, rank)) * v, rank)
        V[:, : given.shape[1]] = given
        return _normalised(V, problem.k)


def _normalised(V: Floats, squared_norm: float) -> Floats:
    return V * (np.sqrt(squared_norm) / np.linalg.norm(V))
