"""From the LP's solution to whole memberships that meet its rows, by annealing on its border.

An exchange drops one membership and adds another. Under tight limits each one breaks a row, so a
move is a chain of up to three, in which each starts at the cluster where the last one ended.
A broken row costs its price and a weight, which grows while it is broken.
A MILP takes longer over the same border, and often misses an equality.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from neo_opt._compiled import compiled, inlined
from neo_opt._types import Bools, Floats, Ints
from neo_opt.primal.transport.program import Transport

_CORE = 50  # the pairs for each cluster by which heat and work are measured, on any border
_MOVES = 1000  # for each of those
_HEAT, _COOLING = 0.05, 0.2  # as a share of their median margin, and the share left at the end
_EPOCHS, _GROWTH, _EASING = 1000, 1.04, 0.8  # the weights change after each epoch
_LONGEST = 3
_TRADES = 0.2  # the share of exchanges that are between two points, where counts may change


class _Border(NamedTuple):
    """The pairs that may change, in order of their points, and the sums of all memberships.

    Attributes
    ----------
    first, last : array
        For each pair, the span of those of its point.
    by_cluster, starts : array
        Cluster c has the pairs ``by_cluster[starts[c] : starts[c + 1]]``.
    values : array of shape (pairs, rows)
    over, weights : array of shape (k, rows)
        Each sum less its limit, and what a unit of excess costs.
    cost : array of shape (1,)
        Of the changes so far.
    """

    points: Ints
    clusters: Ints
    costs: Floats
    values: Floats
    inside: Bools
    first: Ints
    last: Ints
    by_cluster: Ints
    starts: Ints
    counts: Ints
    low: Ints
    high: Ints
    over: Floats
    weights: Floats
    cost: Floats

    @classmethod
    def of(cls, lp: Transport, costs: Floats, free: Bools) -> _Border:
        (points, clusters), inside = map(np.ascontiguousarray, free.nonzero()), lp.z > 0
        by_cluster, over = np.argsort(clusters, kind="stable"), lp.z.T @ lp.A.T - lp.b
        return cls(
            points,
            clusters,
            costs[free],
            np.ascontiguousarray(lp.A.T[points]),
            inside[free],
            np.searchsorted(points, points),
            np.searchsorted(points, points, "right"),
            by_cluster,
            np.searchsorted(clusters[by_cluster], np.arange(lp.budgets.k + 1)),
            inside.sum(axis=1),
            lp.low,
            lp.high,
            over,
            np.zeros(over.shape),
            np.zeros(1),
        )


def anneal_border(lp: Transport, costs: Floats, size: int, rng: np.random.Generator) -> None:
    """Improve a whole `lp.z` on so many pairs a cluster: first its excess, and then its cost."""
    budgets, free = lp.budgets, lp.border(costs, size * lp.budgets.k)
    if not free.any():
        return
    border, core = _Border.of(lp, costs, free), _CORE * budgets.k
    priced = (costs + lp.A.T @ lp.prices)[free]
    margins = np.sort(abs(np.diff(priced))[np.diff(border.points) == 0])[: core // 2]
    heat = _HEAT * float(np.median(margins) if margins.any() else 1) + 1e-9
    spare = int(np.count_nonzero(border.counts)) - budgets.covered
    trades = 0.0 if budgets.is_partition else _TRADES
    moves = 1 + _MOVES * min(len(priced), core) // _EPOCHS
    lp.z[free] = _anneal(border, lp.prices.T.copy(), heat, spare, trades, moves, rng)


@compiled
def _anneal(
    border: _Border,
    prices: Floats,
    heat: float,
    spare: int,
    trades: float,
    moves: int,
    rng: np.random.Generator,
) -> Bools:
    """The best state met in so many moves an epoch. `spare` more points may be left out."""
    inside, over, counts, points = border.inside, border.over, border.counts, border.points
    best, least = inside.copy(), (_excess(over), 0.0)
    added, chain = np.full(over.shape, heat), np.empty(2 * _LONGEST, np.int64)
    for epoch in range(_EPOCHS):
        is_met, temperature = _excess(over) == 0, heat * _COOLING ** (epoch / _EPOCHS)
        for c in range(len(over)):
            for row in range(over.shape[1]):
                added[c, row] *= _GROWTH if over[c, row] > 0 else _EASING if is_met else 1.0
                added[c, row] = max(added[c, row], temperature / 10)
                border.weights[c, row] = prices[c, row] + added[c, row]
        for _ in range(moves):
            p, length, rise, covered = _pick(rng, 0, len(inside)), 0, 0.0, 0
            allowed = -temperature * np.log(1 - rng.random())
            while length < len(chain) and (length == 0 or rise > allowed or covered < -spare):
                if length:
                    last = chain[length - 1]
                    c = border.clusters[last]
                    p = border.by_cluster[_pick(rng, border.starts[c], border.starts[c + 1])]
                    if inside[p] != inside[last] or p == last:
                        break
                if trades and rng.random() < trades:
                    q = _pick(rng, 0, len(inside))
                else:
                    q = _pick(rng, border.first[p], border.last[p] - 1)
                    q += q >= p and q + 1 < border.last[p]
                i, j = (points[p], points[q]) if inside[p] else (points[q], points[p])
                is_barred = i != j and (counts[i] <= border.low[i] or counts[j] >= border.high[j])
                if inside[p] == inside[q] or is_barred:
                    break
                covered += (i != j) * (int(counts[j] == 0) - int(counts[i] == 1))
                rise += _toggle(border, p) + _toggle(border, q)
                chain[length], chain[length + 1], length = p, q, length + 2
            if rise > allowed or covered < -spare:
                for p in chain[:length]:
                    _toggle(border, p)
            elif length:
                spare += covered
                if (_excess(over), border.cost[0]) < least:
                    best, least = inside.copy(), (_excess(over), border.cost[0])
    return best


@inlined
def _toggle(border: _Border, p: int) -> float:
    """Change one pair, and return what that adds to the cost and the penalties."""
    sign, c = -1 if border.inside[p] else 1, border.clusters[p]
    border.inside[p], rise = sign > 0, sign * border.costs[p]
    border.counts[border.points[p]] += sign
    border.cost[0] += rise
    for row in range(border.over.shape[1]):
        before = border.over[c, row]
        after = border.over[c, row] = before + sign * border.values[p, row]
        rise += border.weights[c, row] * (max(after, 0.0) - max(before, 0.0))
    return rise


@inlined
def _excess(over: Floats) -> float:
    total = 0.0
    for c in range(len(over)):
        for row in range(over.shape[1]):
            total += max(over[c, row], 0.0)
    return total


@inlined
def _pick(rng: np.random.Generator, start: int, stop: int) -> int:
    return start + int(rng.random() * (stop - start))
