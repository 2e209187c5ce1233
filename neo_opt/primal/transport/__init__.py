"""Lloyd's method under sizes, loads and shares (Bradley, Bennett and Demiriz 2000).

Each assignment is an LP. Its solution has few fractions, and only the last one is rounded. Where
limits are tight this moves many points at once, of which an exchange could move none.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Members
from neo_opt.model.problem import Problem
from neo_opt.primal.centres import Space
from neo_opt.primal.transport.program import Transport
from neo_opt.primal.transport.rounding import rounded
from neo_solvers import Clock

_MOST_PAIRS, _MOST_CLUSTERS = 10_000_000, 500
_SOLVES, _TOLERANCE = 60, 1e-5
_PENALTY, _MOST_PENALTY = 8.0, 1e7  # on a unit of excess, in costs of a membership
_MET, _STALLED = 1e-6, 0.8  # an excess that is none, and the share of one that is no progress


def suits_transport(problem: Problem, *, sizes: bool = False) -> bool:
    """Whether the LP is within reason, and there are loads, shares or, if asked, sizes.

    Exchanges alone cope with sizes, since any two points can swap their clusters.
    """
    names = {"load", "share", "min_size", "max_size"} if sizes else {"load", "share"}
    is_small = problem.n * problem.k <= _MOST_PAIRS and problem.k <= _MOST_CLUSTERS
    return is_small and not names.isdisjoint(problem.constraints.stated(problem.budgets))


def transported(
    problem: Problem,
    rng: np.random.Generator,
    clock: Clock,
    *,
    members: Members,
    costs: Floats | None = None,
) -> Members:
    """A descent from these memberships, or from the n × k `costs` of a first assignment.

    The outcome meets the budgets, as the start must, and keeps its links. It may be no better.
    """
    space, lp = Space.of(problem), Transport(problem, members)
    costs = _costs(space, lp.z) if costs is None else costs
    unit = float(np.sum(abs(costs) * lp.z)) / members.nnz or 1.0
    size = max(40 * problem.k, min(problem.n // 5, 5000))
    costs, penalty, has_moved, kept = costs / unit, _PENALTY, False, np.zeros(lp.z.shape, bool)
    for _ in range(_SOLVES):
        before, excess, free = lp.z, lp.excess, lp.border(costs, size) | kept
        if clock.stopped or penalty > _MOST_PENALTY or not lp.solve(costs, free, penalty):
            break
        is_settled = abs(np.sum(costs * (before - lp.z))) <= _TOLERANCE * members.nnz
        # The prices of a degenerate LP can send the border in circles, unless it only grows.
        kept = free & (is_stalled := lp.excess > max(_STALLED * excess, _MET))
        if lp.excess > _MET:
            penalty *= 2 if is_stalled else 1
        elif is_settled and (has_moved or problem.kind not in ("points", "kernel")):
            break  # under an indefinite form, moving the centres need not descend
        elif is_settled or has_moved:
            costs, has_moved = _costs(space, lp.z) / unit, True
    found = sparse.csr_array(rounded(lp, costs, rng, clock))
    return members if problem.budgets.violations(found) else found


def _costs(space: Space, z: Floats) -> Floats:
    """What each point costs at the mean of each cluster, whose memberships may be fractions."""
    shares = z * space.weights[:, None]
    return space.costs_at(shares / shares.sum(axis=0))[1]
