"""How a node is split: on the count or the pair that is most fractional, by weight.

The relaxation can spend the overlap on a fraction of a cluster that holds every point, which no cut
forbids. A few splits on counts do. The split on a pair is that of Ryan and Foster (1981), with a
third child for a point that lies in several clusters.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from neo_opt import _checks
from neo_opt._types import Floats
from neo_opt.bounds.branch_and_cut.cuts import name_of
from neo_opt.bounds.semidefinite.separation import NodeSolution
from neo_opt.checker import SHARES_ONE, Branch, CountBranch, Floor, PairBranch, Proof
from neo_opt.errors import InputError

_FRACTIONAL = 1e-3
_MOST_PARTLY = 6  # on one path
_PAIR_WORTH = 0.2  # of a count that is as fractional


def split(solution: NodeSolution, *, at_random: bool = False) -> Proof:
    """Our own rule: a tree of `Floor`s with the solution in no leaf, or else a lone `Floor`.

    A pair drawn `at_random` has a chance that grows as it is more fractional.
    """
    v, M, f = solution.node.instance.v, solution.M, solution.f
    kinds, *decided = np.array([*solution.node.restrictions.pairs], int).reshape(-1, 3).T
    counts = _fractional(abs(f - np.round(f))) * v**2
    shares = M / M.diagonal().clip(1e-300)[:, None]  # of the clusters of i, that hold j
    # In several clusters, a share between 0 and 1 need not be wrong, so these come last.
    in_several = 0.01 * (np.sum(kinds == SHARES_ONE) < _MOST_PARTLY)
    pairs = _fractional(np.minimum(shares, 1 - shares))
    pairs *= np.select([f < 0.5, f < 1.5], [0, 1], in_several)[:, None]
    pairs[tuple(decided)] = 0
    pairs *= np.outer(v, v)
    if counts.max() > _PAIR_WORTH * pairs.max():
        i = counts.argmax()
        return Branch(CountBranch(int(i), int(f[i])), (Floor(),) * 2)
    if not pairs.any():
        return Floor()
    if at_random:
        pairs /= solution.rng.exponential(size=M.shape)
    else:  # a point that is in doubt about many others is likely to take them along
        reach = np.sqrt(pairs @ v / v)
        pairs *= np.outer(reach, reach + 1e-3 * reach.max())
    i, j = np.unravel_index(pairs.argmax(), M.shape)
    by_pair = Branch(PairBranch(int(i), int(j)), (Floor(),) * 3)
    if f[i] >= 1.5 or solution.high[i] <= 1:
        return by_pair
    return Branch(CountBranch(int(i), 1), (by_pair, Floor()))


def own_split(rule: Callable[..., Any], solution: NodeSolution) -> Branch | None:
    """The split that a user's rule asks for, if any."""
    chosen, node, who = rule(solution), solution.node, f"the rule {name_of(rule)}"
    if chosen is None:
        return None
    if not isinstance(chosen, CountBranch | PairBranch):
        raise InputError(
            f"{who} must return a neo.CountBranch, a neo.PairBranch or None; got {chosen!r}"
        )
    r, last = node.restrictions, node.instance.n - 1
    i = _checks.integer(f"the point that {who} returns", chosen.point, 0, last)
    if isinstance(chosen, CountBranch):
        chosen = CountBranch(i, _checks.integer(f"the count that {who} returns", chosen.count, 0))
        why = f"the point lies in {r.low[i]} to {r.high[i]} clusters there"
    else:
        j = _checks.integer(f"the other point that {who} returns", chosen.other, 0, last)
        chosen, why = PairBranch(i, j), "the pair is decided there" if i != j else "it is no pair"
    if not solution.splits(chosen):
        raise InputError(
            f"{who} returned {chosen}, which does not split the node: {why}. Ask "
            "node.splits(rule), and return None to leave the choice to the built-in rule"
        )
    return Branch(chosen, (Floor(),) * chosen.parts)


def _fractional(distances: Floats) -> Floats:
    """The distances from a whole number, without those that are only the solver's error."""
    return np.where(distances > _FRACTIONAL, distances, 0)
