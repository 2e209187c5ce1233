"""A cover with the running sums that price the change of any one membership.

With A = WKW, a cluster costs dᵀu − uᵀAu / wᵀu. Putting point i in or out changes uᵀAu by
Aᵢᵢ ± 2(Au)ᵢ, so it is enough to keep each cluster's sum of rows. For a graph or a kernel these are
rows of A, and a price takes O(1). For points they are rows of WX, and it takes a dot product.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from neo_opt._compiled import inlined
from neo_opt._types import Bools, Floats, Ints, Members
from neo_opt.model.cover import memberships
from neo_opt.model.kernels import FeatureKernel
from neo_opt.model.problem import Problem
from neo_opt.searches.local_search.limits import Limits

Point: TypeAlias = int | np.int64

# The entries of `State.tally`.
SURPLUS, ROOM, WORK = range(3)


def price_work(problem: Problem) -> int:
    """The nanoseconds that a price is taken to cost. Work is counted in them, and never timed."""
    if not isinstance(problem.kernel, FeatureKernel):
        return 4
    features = problem.kernel.features
    return 4 + features.size // (problem.n if sparse.issparse(features) else 8 * problem.n)


class Instance(NamedTuple):
    """A problem, or a region of one, as plain arrays.

    Attributes
    ----------
    order : array of shape (n,)
        The row of each point in the problem.
    indptr, indices, data, width
        The rows of A or WX in CSR form, with no `indices` if they are dense.
    elsewhere : array of shape (n,)
        1 for a point that counts as covered in any case.
    """

    order: Ints
    indptr: Ints
    indices: Ints
    data: Floats
    width: int
    has_features: bool
    diagonal: Floats
    weights: Floats
    elsewhere: Ints
    total: int
    covered: int
    max_size: int
    max_jaccard: float
    price_work: int

    @classmethod
    def of(cls, problem: Problem, limits: Limits, points: Ints | None = None) -> Instance:
        """The instance over these points, by default all.

        They are shuffled, since a sweep must meet the points of all clusters by turns.
        """
        order = np.random.default_rng(0).permutation(problem.n if points is None else points)
        kernel = problem.kernel.subset(order).scaled(problem.weights[order])
        has_features = isinstance(kernel, FeatureKernel)
        rows = kernel.features if has_features else kernel.matrix  # type: ignore[attr-defined]
        n, width = rows.shape
        if sparse.issparse(rows):
            indptr, indices, data = rows.indptr, rows.indices, rows.data
        else:
            indptr, indices, data = width * np.arange(n + 1), np.empty(0), rows.ravel()
        return cls(
            order,
            indptr.astype(np.uint64),  # unsigned, so that loops over them vectorise
            indices.astype(np.uint32),
            np.require(data, np.float64, ["C", "W"]),
            width,
            has_features,
            np.array(kernel.diagonal()),
            problem.weights[order],
            np.zeros(n, int),
            problem.budgets.total,
            problem.budgets.covered,
            limits.size,
            limits.jaccard,
            price_work(problem),
        )

    def rows(self, members: Members) -> Bools:
        """Memberships as a dense array over the shuffled points, a row a cluster."""
        return members[self.order].toarray(order="F").T

    def members(self, rows: Bools, n: int) -> Members:
        """The inverse of `rows`, for a problem of n points."""
        clusters, points = np.nonzero(rows)
        return memberships(self.order[points], clusters, (n, len(rows)))


class State(NamedTuple):
    """Memberships, which may break the budgets, and their running sums.

    Attributes
    ----------
    inside : array of shape (k, n)
    sums : array of shape (k, n), or (k, d) for points
    counts : array of shape (n,)
        The number of clusters that each point is in.
    size, volume, quadratic, linear : arrays of shape (k,)
        Each cluster's eᵀu, wᵀu, uᵀAu and dᵀu.
    shared : array of shape (k, k)
        The sizes of intersections. It is empty unless likeness is limited.
    tally
        Memberships over the budget and points that may yet be uncovered; then the work done, in
        nominal nanoseconds.
    """

    inside: Bools
    sums: Floats
    counts: Ints
    size: Floats
    volume: Floats
    quadratic: Floats
    linear: Floats
    shared: Floats
    tally: Ints

    @classmethod
    def empty(cls, instance: Instance, k: int) -> State:
        """k clusters with no members."""
        n, pairs = len(instance.order), k * (instance.max_jaccard < 1)
        return cls(
            inside=np.zeros((k, n), bool),
            sums=np.zeros((k, instance.width)),
            counts=instance.elsewhere.copy(),
            size=np.zeros(k),
            volume=np.zeros(k),
            quadratic=np.zeros(k),
            linear=np.zeros(k),
            shared=np.zeros((pairs, pairs)),
            tally=np.array([-instance.total, instance.elsewhere.sum() - instance.covered, 0]),
        )

    @property
    def costs(self) -> Floats:
        """Each cluster's share of the objective."""
        return self.linear - self.quadratic / self.volume

    @property
    def is_feasible(self) -> bool:
        """Whether the budgets are met."""
        return bool(self.tally[SURPLUS] == 0 and self.tally[ROOM] >= 0)

    def take(self, other: State, clusters: Ints) -> None:
        """Become equal to a state that differs in these clusters only."""
        self.inside[clusters], self.sums[clusters] = other.inside[clusters], other.sums[clusters]
        for mine, theirs in zip(self[2:], other[2:], strict=True):
            mine[...] = theirs


@inlined
def place(instance: Instance, state: State, c: int, inside: Bools) -> None:
    """Make the marked points the members of cluster c."""
    held = state.inside[c]
    for i in range(len(inside)):
        if inside[i] != held[i]:
            toggle(instance, state, i, c)


@inlined
def toggle(instance: Instance, state: State, i: Point, c: int) -> None:
    """Put point i into cluster c, or take it out."""
    sums, data, indices = state.sums, instance.data, instance.indices
    sign = -1 if state.inside[c, i] else 1
    state.quadratic[c] += instance.diagonal[i] + 2 * sign * link(instance, state, i, c)
    state.linear[c] += sign * instance.diagonal[i] / instance.weights[i]
    state.volume[c] += sign * instance.weights[i]
    state.size[c] += sign
    state.tally[SURPLUS] += sign
    state.tally[ROOM] += min(state.counts[i] + sign, 1) - min(state.counts[i], 1)
    state.counts[i] += sign
    state.inside[c, i] = sign > 0

    first, last = instance.indptr[i], instance.indptr[i + 1]
    entries = np.int64(last - first)
    state.tally[WORK] += (
        80 + (2 * entries if len(indices) else entries // 2) + 2 * len(state.shared)
    )
    if len(indices):
        for entry in range(first, last):
            sums[c, indices[entry]] += sign * data[entry]
    else:
        for column in range(last - first):
            sums[c, column] += sign * data[first + column]
    for other in range(len(state.shared)):
        if other != c and state.inside[other, i]:
            state.shared[c, other] += sign
            state.shared[other, c] += sign


@inlined
def price(instance: Instance, state: State, i: Point, c: int) -> float:
    """What toggling point i in cluster c adds to the objective."""
    sign, own = -1.0 if state.inside[c, i] else 1.0, instance.diagonal[i]
    pull = link(instance, state, i, c)
    return change(sign, pull, own, instance.weights[i], state.quadratic[c], state.volume[c])


@inlined
def change(
    sign: float, pull: float, own: float, weight: float, quadratic: float, volume: float
) -> float:
    """The `price` of joining (sign 1) or leaving (−1), from (Au)ᵢ, Aᵢᵢ, wᵢ, uᵀAu and wᵀu."""
    distance = own * volume - 2 * weight * pull + weight * weight * (quadratic / volume)
    return sign * distance / (weight * (volume + sign * weight))


@inlined
def fill_prices(
    instance: Instance, state: State, points: Ints, clusters: Ints, out: Floats
) -> None:
    """The `price` of each pair, a row a cluster."""
    state.tally[WORK] += 2 * len(points) * len(clusters) * instance.price_work
    for row in range(len(clusters)):
        for column in range(len(points)):
            out[row, column] = price(instance, state, np.int64(points[column]), clusters[row])


@inlined
def link(instance: Instance, state: State, i: Point, c: int) -> float:
    """(Au)ᵢ for cluster c."""
    sums, data, indices = state.sums, instance.data, instance.indices
    if not instance.has_features:
        return sums[c, i]
    first, last = instance.indptr[i], instance.indptr[i + 1]
    product = 0.0
    if len(indices):
        for entry in range(first, last):
            product += data[entry] * sums[c, indices[entry]]
    else:
        for column in range(last - first):
            product += data[first + column] * sums[c, column]
    return product
