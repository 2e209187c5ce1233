"""A cover with the running sums from which the change of any one membership is evaluated.

A point of weight w that joins a cluster of volume v and mean m adds wv/(v + w) ‖φ − m‖² to the
objective (Hartigan 1975). Dense points keep each mean and measure from it, which loses no digits.
Sparse points and kernels keep Σwφ as a sum of rows, so that for a graph a move takes O(1).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neo_opt._compiled import inlined, subroutine
from neo_opt._types import Bools, Floats, Ints
from neo_opt.primal.exchange.instance import DENSE_POINTS, KERNEL, Encoding, PointData

# Sums that have fallen to this share of their peak have lost digits, and are made anew.
_SHRUNK = 1e-3
# The least share of a cluster's volume that is known once its heaviest point is taken away.
_RESOLVED = 1e-9

CLUSTER = np.dtype(
    [
        *((name, "f8") for name in ("size", "volume", "cost", "peak_volume", "peak_cost")),
        ("norm", "f8"),  # ‖m‖²
        ("heat", "f8"),  # the scale of the noise on its moves
    ]
)
LOAD = np.dtype(
    [
        ("sum", "f8"),  # of one measure over a cluster
        ("multiplier", "f8"),  # λ and ρ of the penalty on it
        ("rho", "f8"),
        ("longest", "f8"),  # at least the measure of any member, if the Jaccard index is limited
        ("n_similar", "i8"),
    ]
)
PAIR = np.dtype([("shared", "f8"), ("weight", "f8")])
TALLY = np.dtype(
    [
        ("surplus", "i8"),  # memberships over the budget
        ("room", "i8"),  # rows that may yet be uncovered
        ("strays", "i8"),  # memberships by which points miss their `low` and `high`
        ("work", "i8"),  # in nominal nanoseconds
    ]
)


class CoverState(NamedTuple):
    """Memberships, which may break budgets and constraints, and their running sums.

    Attributes
    ----------
    inside : array of shape (k, n)
    sums : array of shape (k, n), or (k, d) for points
    counts : array of shape (n,)
        The number of clusters that each point is in.
    clusters, loads, pairs, tally : records of shapes (k,), (m, k), (j, k, k) and (1,)
        For m measures, of which the first j have a limit on the Jaccard index.
    """

    inside: Bools
    sums: Floats
    counts: Ints
    clusters: NDArray[Any]
    loads: NDArray[Any]
    pairs: NDArray[Any]
    tally: NDArray[Any]

    @classmethod
    def empty(cls, encoding: Encoding, k: int) -> CoverState:
        """k clusters with no members."""
        instance, scope = encoding.instance, encoding.scope
        n, tally = (
            len(instance.points),
            (-scope.total, -scope.covered, instance.points["low"].sum()),
        )
        loads = np.zeros((len(instance.limits), k), LOAD)
        pairs = np.zeros((np.count_nonzero(instance.limits["max_jaccard"] < 1), k, k), PAIR)
        loads["rho"] = 1
        arrays = np.zeros((k, n), bool), np.zeros((k, instance.width)), np.zeros(n, np.int32)
        return cls(*arrays, np.zeros(k, CLUSTER), loads, pairs, np.array([(*tally, 0)], TALLY))


@inlined
def place(instance: PointData, state: CoverState, c: int, inside: Bools) -> None:
    """Make the marked points the members of cluster c."""
    for i in range(len(inside)):
        if inside[i] != state.inside[c, i]:
            toggle(instance, state, i, c)


@inlined
def fill_deltas(
    instance: PointData, state: CoverState, points: Ints, clusters: Ints, out: Floats
) -> None:
    """The `delta` of each pair, a row a cluster."""
    state.tally[0].work += 2 * len(points) * len(clusters) * instance.delta_work
    for row in range(len(clusters)):
        for column in range(len(points)):
            out[row, column] = delta(instance, state, np.int64(points[column]), clusters[row])


@subroutine
def toggle(instance: PointData, state: CoverState, i: Any, c: int) -> None:
    """Put point i into cluster c, or take it out."""
    point, cluster, tally = instance.points[i], state.clusters[c], state.tally[0]
    sign = -1 if state.inside[c, i] else 1
    before, after, step = state.counts[i], state.counts[i] + sign, sign * point.size
    state.inside[c, i], state.counts[i] = sign > 0, after
    tally.surplus += step
    tally.room += step * (before + after == 1)
    tally.strays += sign * ((before + after > 2 * point.high) - (before + after < 2 * point.low))
    tally.work += 80 + 2 * len(state.pairs) * len(state.clusters)
    for m in range(len(state.loads)):
        load, amount = state.loads[m, c], sign * instance.measures[m, i]
        load.sum, load.longest = load.sum + amount, np.fmax(load.longest, amount)
        for other in range(len(state.clusters) * (m < len(state.pairs))):
            if other != c and state.inside[other, i]:
                state.pairs[m, c, other].shared += amount
                state.pairs[m, other, c].shared += amount

    _accumulate(instance, state, i, c, float(sign))
    volume, cost = cluster.volume, abs(cluster.cost) + instance.least_scale
    if not (volume > _SHRUNK * cluster.peak_volume and cost >= _SHRUNK * cluster.peak_cost):
        cluster.size = cluster.volume = cluster.cost = cluster.peak_volume = cluster.peak_cost = 0.0
        cluster.norm = 0.0
        tally.work += len(state.counts)
        for column in range(instance.width):
            state.sums[c, column] = 0.0
        for j in range(len(state.counts)):
            if state.inside[c, j]:
                _accumulate(instance, state, j, c, 1.0)


@subroutine
def _accumulate(instance: PointData, state: CoverState, i: Any, c: int, sign: float) -> None:
    point, cluster, sums, data = instance.points[i], state.clusters[c], state.sums[c], instance.data
    squared = distance(instance, state, i, c)
    cluster.cost += change(sign, squared, point.weight, point.scatter, cluster.volume)
    cluster.size += sign * point.size
    cluster.volume += sign * point.weight
    share = sign * point.weight / cluster.volume
    cluster.norm = (1 - share) * (cluster.norm - share * squared) + share * point.norm
    cluster.peak_volume = np.fmax(cluster.peak_volume, cluster.volume)
    cluster.peak_cost = np.fmax(cluster.peak_cost, abs(cluster.cost))

    first, entries, weight = point.first, point.last - point.first, sign * point.weight
    state.tally[0].work += np.int64(entries) * (4 if len(instance.indices) else 1) // 2
    if instance.layout == DENSE_POINTS:
        for column in range(entries):
            sums[column] += share * (data[first + column] - sums[column])
    elif len(instance.indices):
        for entry in range(first, point.last):
            sums[instance.indices[entry]] += weight * data[entry]
    else:
        for column in range(entries):
            sums[column] += weight * data[first + column]


@subroutine
def delta(instance: PointData, state: CoverState, i: Any, c: int) -> float:
    """What toggling point i in cluster c adds to the objective."""
    point, sign = instance.points[i], -1.0 if state.inside[c, i] else 1.0
    squared = distance(instance, state, i, c)
    return change(sign, squared, point.weight, point.scatter, state.clusters[c].volume)


@subroutine
def change(sign: float, squared: float, weight: float, scatter: float, volume: float) -> float:
    """The `delta` of joining (sign 1) or leaving (−1) a cluster at this squared distance."""
    rest = volume + sign * weight
    return sign * (scatter + (squared * weight * volume / rest if rest > _RESOLVED * volume else 0))


@subroutine
def distance(instance: PointData, state: CoverState, i: Any, c: int) -> float:
    """‖φᵢ − m‖² for the mean m of cluster c."""
    point, cluster, sums, data = instance.points[i], state.clusters[c], state.sums[c], instance.data
    total = 0.0
    if instance.layout == DENSE_POINTS:
        for column in range(point.last - point.first):
            difference = data[point.first + column] - sums[column]
            total += difference * difference
        return total
    if instance.layout == KERNEL:
        total = sums[i]
    else:
        for entry in range(point.first, point.last):
            total += data[entry] * sums[instance.indices[entry]]
    return point.norm + cluster.norm - (2 * total / cluster.volume if total else 0.0)
