"""The best mix of the clusters that the local searches have met (Rochat and Taillard 1995).

Among many small clusters, each search gets a different part of the data right. A linear program
joins those parts. With xⱼ copies of cluster uⱼ, and sᵢ for leaving point i out, it is

    minimise    Σ xⱼ cost(uⱼ)
    subject to  Σ xⱼ = k,  Σ xⱼ|uⱼ| = total,  Σ xⱼuⱼ + s ≥ 1,  Σ sᵢ ≤ n − covered.

Its solution is nearly integral. What rounding breaks, and the constraints, are left to the search.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from neo_opt._types import Members
from neo_opt.model.problem import Problem
from neo_opt.primal.exchange import Archive
from neo_opt.primal.exchange.instance import Encoding
from neo_opt.primal.repair import meet_budgets

_LEAST_CLUSTERS, _MOST_POINTS, _MOST_MEAN_SIZE = 12, 2000, 40
_MOST_COLUMNS, _PIVOTS_A_POINT = 3000, 10


def can_recombine(problem: Problem) -> bool:
    """Whether the clusters are many and the program is small."""
    is_small = problem.n <= _MOST_POINTS and problem.budgets.total <= _MOST_MEAN_SIZE * problem.k
    return is_small and problem.k >= _LEAST_CLUSTERS


def recombined(problem: Problem, encoding: Encoding, archive: Archive) -> Members | None:
    """Memberships that meet the budgets, from the latest clusters of the archive, if any do."""
    from scipy.optimize import linprog

    keys, n, budgets = list(archive)[-_MOST_COLUMNS:], problem.n, problem.budgets
    packed = np.frombuffer(b"".join(keys), np.uint8).reshape(len(keys), -1)
    clusters = encoding.decode(np.unpackbits(packed, axis=1).view(bool))
    costs = np.array([archive[key] for key in keys])
    costs = np.clip(costs / (np.median(abs(costs)) or 1), -1e6, 1e6)
    covering = sparse.block_array(
        [[-1.0 * clusters, -sparse.eye_array(n)], [None, np.ones((1, n))]]
    )
    counting = np.pad([np.ones(len(keys)), clusters.sum(axis=0)], [(0, 0), (0, n)])
    solution = linprog(
        np.pad(costs, (0, n)),
        covering,
        np.append(-np.ones(n), n - budgets.covered),
        counting,
        [budgets.k, budgets.total],
        method="highs-ds",
        options={"maxiter": _PIVOTS_A_POINT * n, "presolve": False},
    )
    if not solution.success:
        return None
    # The whole copies come first, and then the largest fractions.
    copies = np.ceil(x := solution.x[: len(keys)]).astype(int)
    columns = np.repeat(np.arange(len(keys)), copies)
    shares = x[columns] - (np.arange(len(columns)) - np.searchsorted(columns, columns))
    return meet_budgets(
        problem, clusters[:, columns[np.argsort(-shares, kind="stable")[: budgets.k]]]
    )
