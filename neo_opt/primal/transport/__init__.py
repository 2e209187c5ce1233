"""Lloyd's method under sizes, loads and shares.

Each assignment is an LP. Its solution has few fractions, and only the last is rounded. Where
limits are tight this moves many points at once, of which an exchange could move none.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Members
from neo_opt.model.problem import Problem
from neo_opt.primal.centres import Space
from neo_opt.primal.transport.program import Transport
from neo_opt.primal.transport.rounding import anneal_border
from neo_solvers import Clock

_MOST_PAIRS, _MOST_CLUSTERS = 10_000_000, 500
_SOLVES, _TOLERANCE = 60, 1e-5
_MOST_COST = 1e6  # in costs of a mean membership; far points would take the LP's digits
_PENALTY, _MOST_PENALTY = 8.0, 1e7  # on a unit of excess, likewise
_MET, _STALLED = 1e-6, 0.8  # an excess that is none, and the share of one that is no progress
_WIDENING = 60, 200, 600, 200, 400, 200  # pairs a cluster, tried while a row is broken
_NARROW, _POLISHES = 30, 4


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

    The outcome meets the budgets, as the start must, keeps its links, and is no worse.
    """
    space, lp = Space.of(problem), Transport(problem, members)
    costs = _costs(space, lp.z) if costs is None else costs
    unit = float(np.sum(abs(costs) * lp.z)) / members.nnz or 1.0

    def scaled(costs: Floats) -> Floats:
        return np.clip(costs, -_MOST_COST * unit, _MOST_COST * unit) / unit

    def costs_now() -> Floats:
        return scaled(_costs(space, lp.z))

    def rank(found: Members) -> tuple[float, ...]:
        misses = len(problem.budgets.violations(found)), problem.constraints.excess(found)
        return *misses, problem.value(found)

    # Under an indefinite form, a move of the centres need not descend.
    moved = costs_now if problem.kind in ("points", "kernel") else None
    costs = _descend(lp, scaled(costs), moved, clock)
    is_whole = not lp.solve(-lp.z, lp.fractions, 0.0)
    lp.z = lp.z.round()
    for size in _WIDENING:
        if lp.excess and not clock.stopped:
            anneal_border(lp, costs, size, rng)
    best = min(members, sparse.csr_array(lp.z > 0), key=rank)
    # The LP splits heavy points, so a whole cover has other centres, and can gain at those.
    for _ in range(0 if is_whole else _POLISHES):
        if clock.stopped:
            break
        lp.z = best.toarray().astype(float)
        anneal_border(lp, costs_now(), _NARROW, rng)
        if best is (best := min(best, sparse.csr_array(lp.z > 0), key=rank)):
            break
    return best


def _descend(
    lp: Transport, costs: Floats, moved: Callable[[], Floats] | None, clock: Clock
) -> Floats:
    """Solve the LP, and from then on move the centres after each solve. Returns the last costs."""
    size = max(40 * lp.budgets.k, min(lp.budgets.n // 5, 5000))
    penalty, has_moved, kept = _PENALTY, False, np.zeros(lp.z.shape, bool)
    for _ in range(_SOLVES):
        before, excess, free = lp.z, lp.excess, lp.border(costs, size) | kept
        if clock.stopped or penalty > _MOST_PENALTY or not lp.solve(costs, free, penalty):
            break
        is_settled = abs(np.sum(costs * (before - lp.z))) <= _TOLERANCE * lp.budgets.total
        # The prices of a degenerate LP can send the border in circles, unless it only grows.
        kept = free & (is_stalled := lp.excess > max(_STALLED * excess, _MET))
        if lp.excess > _MET:
            penalty *= 2 if is_stalled else 1
        elif is_settled and (has_moved or moved is None):
            break
        elif moved and (is_settled or has_moved):
            costs, has_moved = moved(), True
    return costs


def _costs(space: Space, z: Floats) -> Floats:
    """What each point costs at the mean of each cluster, whose memberships may be fractions."""
    shares = z * space.weights[:, None]
    return space.costs_at(shares / shares.sum(axis=0))[1]
