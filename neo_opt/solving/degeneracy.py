"""Notes on a cover that is of little use as a clustering, with constraints that rule it out.

The objective rewards copies of one good cluster and, on a graph, a cluster of nearly everything.
"""

import math

from neo_opt.model.budgets import Budgets
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem

_NEARLY_ALL = 0.9  # of the points


def degeneracy_notes(problem: Problem, cover: Cover) -> list[str]:
    """A note for each fault. Each ends with the one call that avoids them all."""
    faults: list[tuple[str, str, float | None]] = []
    if (copies := cover.k - cover.n_distinct) > 0:
        fault = f"{copies:,} cluster(s) are copies of another"
        faults.append((fault, "max_jaccard", _jaccard_limit(problem.budgets)))
    share = cover.sizes.max(initial=0) / problem.n
    if problem.k > 1 and share >= _NEARLY_ALL:
        fault = f"one cluster holds {share:.0%} of the points"
        faults.append((fault, "max_size", _size_limit(problem.budgets)))
    limits = ", ".join(f"{name}={limit}" for _, name, limit in faults if limit is not None)
    cure = f"to avoid that, use solve(problem.constrained({limits}))"
    return [
        f"{fault}; {'only a lower alpha avoids that' if limit is None else cure}"
        for fault, _, limit in faults
    ]


def _size_limit(budgets: Budgets) -> float | None:
    """A round share somewhat above the mean size, or None if that is nearly everything."""
    least = math.ceil(budgets.total / budgets.k) / budgets.n
    for share in (math.ceil(20 * least + 2) / 20, math.ceil(100 * least) / 100):
        if share < _NEARLY_ALL:
            return share
    return None


def _jaccard_limit(budgets: Budgets) -> float | None:
    """A limit well above the likeness that the overlap forces, or None if it forces copies."""
    n, k, total = budgets.n, budgets.k, budgets.total
    if total > k * n - (k - 1):  # then two clusters hold every point
        return None
    # Clusters share least when every point lies in equally many.
    count, more = divmod(total, n)
    shared = (n * math.comb(count, 2) + more * count) / max(math.comb(k, 2), 1)
    forced = shared / (2 * total / k - shared)
    return 0.5 if forced < 0.25 else min(math.ceil(50 * (1 + forced)) / 100, 0.99)
