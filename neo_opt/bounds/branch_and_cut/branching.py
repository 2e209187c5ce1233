"""How a node is split: on the count or the pair that is most fractional, by weight.

The relaxation can spend the overlap on a fraction of a cluster that holds every point, which no cut
forbids. A few splits on counts do. The split on a pair is that of Ryan and Foster (1981), with a
third child for a point that lies in several clusters.

Among many points one count does little. There the relaxation mixes clusters of very different
volumes, which a split on the number of clusters in a range of volumes forbids.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from neo_opt import _checks
from neo_opt._types import Floats
from neo_opt.bounds.branch_and_cut.cuts import name_of
from neo_opt.bounds.semidefinite.block import Block
from neo_opt.bounds.semidefinite.separation import NodeSolution
from neo_opt.checker import (
    SHARES_ONE,
    Branch,
    CountBranch,
    Floor,
    PairBranch,
    Proof,
    VolumeBranch,
)
from neo_opt.errors import InputError

_FRACTIONAL = 1e-3
_MOST_PARTLY = 6  # on one path
_MOST_IN_A_CLASS = 4  # clusters, for a split on volumes, which has one child more
_SPREAD_A_GAP = 0.25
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


def split_on_volumes(blocks: list[Block], gap: float) -> Branch | None:
    """Near the mean volume of the class whose points see the most different volumes.

    Their spread, as a share of the whole volume, must not be small beside the relative gap.
    """
    best, rule = max(_FRACTIONAL, _SPREAD_A_GAP * gap), None
    for block in blocks:
        V, node = block.factor, block.node
        a, v = node.instance.volumes, node.instance.v
        least, most = node.only[:2] if node.only else (1, int(a.sum()))
        shares = np.einsum("ij,ij->i", V, V)  # which sum to the number of clusters
        volumes = v * (V @ (a / v @ V)) / shares.clip(1e-300)
        mean = shares @ volumes / node.k
        spread = np.sqrt(node.k * shares @ (volumes - mean) ** 2) / a.sum()
        if least < most and node.k <= _MOST_IN_A_CLASS and spread > best:
            # A mean near an end of the range would leave the other child nearly all of it.
            limit = mean + ((least + most) / 2 - mean) / 2 * (node.k == 1)
            best, rule = spread, VolumeBranch(int(np.clip(limit, least, most - 1)), node.k)
    return None if rule is None else Branch(rule, (Floor(),) * rule.parts)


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
