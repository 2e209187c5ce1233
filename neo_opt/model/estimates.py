"""Estimates of α and β from a disjoint clustering (Whang 2015, §3.1.5).

Every random choice here is fixed, so the same data always state the same problem.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.special import softmax

from neo_opt._parallel import one_blas_thread
from neo_opt._types import Floats, Ints, Matrix, Members
from neo_opt.errors import InputError
from neo_opt.model.cover import Cover, memberships
from neo_opt.model.kernels import Kernel

Alpha: TypeAlias = float | str | Cover
Beta: TypeAlias = float | str | Cover

# Standard deviations, as in the authors' example.
_OVERLAP_DELTA, _OUTLIER_DELTA = 1.9, 6.0
# Past these sizes a sample stands in: distances measured, points clustered, kernel rows factored.
_DISTANCES, _CLUSTERED, _FACTORED = 1 << 24, 20_000, 1_500
_EM_STEPS = 50


@dataclass(frozen=True, eq=False)
class Estimates:
    """The value of α or β that an argument asks for, and the rule behind it (None for a number)."""

    kernel: Kernel
    weights: Floats
    k: int
    adjacency: sparse.csr_array | None
    members: Callable[[Cover], Members]
    is_form: bool = False  # a quadratic form, which need not stand for points at all

    def alpha(self, alpha: Alpha) -> tuple[float, str | None]:
        """The overlap. The spread rule suits a small one, so "auto" trusts it below 1."""
        if isinstance(alpha, Cover):
            return (self.members(alpha).nnz - len(self.weights)) / len(self.weights), "cover"
        if not isinstance(alpha, str):
            return alpha, None
        if self.adjacency is not None:
            _parsed("alpha on a graph", alpha, ["auto"], [])
            return link_overlap(self._links), "links"
        rules = ["auto", "spread", "normalized", "mixture"]
        rule, delta = _parsed("alpha", alpha, rules, rules[:2])
        if rule == "mixture":
            return self._mixture_overlap(), rule
        spread = spread_overlap(self._distances, _OVERLAP_DELTA if delta is None else delta)
        if rule == "spread" or (rule == "auto" and spread < 1):
            return spread, "spread" if delta is None else f"spread, {delta:g} sigma"
        return normalized_overlap(self._distances), "normalized"

    def beta(self, beta: Beta) -> tuple[float, str | None]:
        """The share of outliers."""
        if isinstance(beta, Cover):
            return float(np.mean(np.diff(self.members(beta).indptr) == 0)), "cover"
        if not isinstance(beta, str):
            return beta, None
        delta = _parsed("beta", beta, ["auto"], ["auto"])[1]
        if self.adjacency is None:
            distances = self._distances.min(axis=1)
        else:
            distances = 1 - self._links.max(axis=1).toarray() / self._links.sum(axis=1)
        if delta is None:
            return outlier_share(distances), "six sigma"
        return outlier_share(distances, delta), f"{delta:g} sigma"

    def _mixture_overlap(self) -> float:
        """The mixture is fitted in the span of the means, which any kernel can give."""
        _, products, inner = self._clustering
        products = products - inner.mean(axis=0)
        products -= products.mean(axis=1, keepdims=True)
        inner = inner - inner.mean(axis=0)
        values, vectors = np.linalg.eigh(inner - inner.mean(axis=1, keepdims=True))
        kept = values > 1e-12 * max(values[-1], 0)
        points = products @ (vectors[:, kept] / np.sqrt(values[kept]))
        nearest = self._distances.min(axis=1)
        inliers = nearest <= _reach(nearest, _OUTLIER_DELTA)
        return mixture_overlap(points[inliers], self._distances[inliers].argmin(axis=1))

    @cached_property
    def _clustering(self) -> tuple[Floats, Floats, Floats]:
        """Inner products of points with themselves, with the k-means centres, and among those."""
        kernel, w = _sample(self.kernel, self.weights, max(_DISTANCES // self.k, 2 * self.k))
        shares = _k_means(kernel, w, self.k).toarray() * w[:, None]
        shares /= shares.sum(axis=0)
        products = kernel @ shares
        return kernel.diagonal(), products, sparse.csr_array(shares.T) @ products

    @cached_property
    def _distances(self) -> Floats:
        """From points to the means that k-means finds, unsquared."""
        diagonal, products, inner = self._clustering
        squares = diagonal[:, None] - 2 * products + inner.diagonal()
        # Rounding must not make outliers among points that sit on their means.
        noise = 1e-13 * np.add.outer(abs(diagonal), abs(inner.diagonal()))
        if self.is_form and squares.min() < -1e-6 * abs(squares).max() - noise.max():
            raise InputError(
                "the estimates of alpha and beta measure distances, which Q does not give, as it "
                "is not semidefinite; give numbers, or for a graph use Problem.from_graph"
            )
        return np.sqrt(np.where(squares > noise, squares, 0))

    @cached_property
    def _links(self) -> sparse.csr_array:
        """From each node to each part of a partition."""
        from neo_opt.graph.partitioning import partition

        n, adjacency = len(self.weights), self.adjacency
        parts = partition(adjacency, self.k, np.random.default_rng(0))
        return adjacency @ memberships(np.arange(n), parts, (n, self.k))


def outlier_share(distances: Floats, delta: float = _OUTLIER_DELTA) -> float:
    """The share of distances that exceed their mean by over δ standard deviations."""
    return float(np.mean(distances > _reach(distances, delta)))


def spread_overlap(distances: Floats, delta: float = _OVERLAP_DELTA) -> float:
    """Per point, the other clusters that are nearer to it than most of their own members are."""
    nearest, count = distances.argmin(axis=1), 0
    for cluster in np.unique(nearest):
        column, inside = distances[:, cluster], nearest == cluster
        count += int(np.sum(column[~inside] < _reach(column[inside], delta)))
    return count / len(distances)


def normalized_overlap(distances: Floats) -> float:
    """Per point, the clusters at under 1/(k + 1) of its total distance. Its own counts too."""
    n, k = distances.shape
    return float(np.sum(distances * (k + 1) < distances.sum(axis=1, keepdims=True)) / n)


def mixture_overlap(points: Floats, clusters: Ints) -> float:
    """Per point, the effective number of its components in a mixture of Gaussians, less 1.

    The components are round and equally wide, and are fitted by EM from these clusters. A point
    with posterior probabilities p counts as 1 / Σp²: 1 if it is certain, 2 if midway between two.
    """
    posterior = (clusters[:, None] == np.unique(clusters)).astype(float)
    if posterior.shape[1] == 1 or points.size == 0:
        return 0.0
    lengths = np.sum(points**2, axis=1, keepdims=True)
    with one_blas_thread():
        for _ in range(_EM_STEPS):
            sizes = posterior.sum(axis=0) + 1e-12
            means = posterior.T @ points / sizes[:, None]
            squares = lengths - 2 * points @ means.T + np.sum(means**2, axis=1)
            variance = np.sum(posterior * squares) / points.size
            if variance <= 1e-13 * np.median(lengths):  # every point sits on its mean
                break
            posterior, before = softmax(np.log(sizes) - squares / (2 * variance), axis=1), posterior
            if abs(posterior - before).max() < 1e-3:
                break
    return max(float(np.mean(1 / np.sum(posterior**2, axis=1))) - 1, 0.0)


def link_overlap(links: sparse.csr_array) -> float:
    """Per node, the further parts to which it has over half as many links as to its first."""
    n, most = links.shape[0], np.repeat(links.max(axis=1).toarray(), np.diff(links.indptr))
    return float((np.sum(links.data > (0.5 + 1e-9) * most) - n) / n)


def _reach(distances: Floats, delta: float) -> float:
    deviation = distances.std(ddof=1) if len(distances) > 1 else 0.0
    return float(distances.mean() + delta * deviation)


def _k_means(kernel: Kernel, weights: Floats, k: int) -> sparse.csr_array:
    """At most k disjoint, non-empty clusters, which on large data hold only a sample."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning
    from threadpoolctl import threadpool_limits

    size = _CLUSTERED if kernel.rows[1] else _FACTORED
    rows = _rows(len(weights), max(size, 2 * k))
    # One thread gives the same sums everywhere. The warning is of repeated points.
    with one_blas_thread(), threadpool_limits(1, "openmp"), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        points = _coordinates(kernel.subset(rows))
        model = KMeans(k, n_init=5, random_state=0).fit(points, sample_weight=weights[rows])
    found, clusters = np.unique(model.labels_, return_inverse=True)
    return memberships(rows, clusters, (len(weights), len(found)))


def _coordinates(kernel: Kernel) -> Matrix:
    points = kernel.coordinates()
    if not isinstance(points, np.ndarray):  # scikit-learn takes only 32-bit indices
        indices, indptr = sparse.safely_cast_index_arrays(points)
        points = sparse.csr_array((points.data, indices, indptr), points.shape)
    return points


def _sample(kernel: Kernel, weights: Floats, size: int) -> tuple[Kernel, Floats]:
    rows = _rows(len(weights), size)
    return (kernel.subset(rows), weights[rows]) if size < len(weights) else (kernel, weights)


def _rows(n: int, size: int) -> Ints:
    return np.sort(np.random.default_rng(0).permutation(n)[:size])


def _parsed(
    name: str, text: str, rules: list[str], with_delta: list[str]
) -> tuple[str, float | None]:
    """The rule, and its δ if a colon gives one, as in "spread:1.5"."""
    rule, colon, number = text.partition(":")
    if rule not in rules:
        options = ", ".join(map(repr, rules))
        raise InputError(f"{name} must be a number, a Cover or {options}; got {text!r}")
    if not colon:
        return rule, None
    if rule not in with_delta:
        raise InputError(f"{name}: the rule {rule!r} takes no delta; got {text!r}")
    with suppress(ValueError):
        if math.isfinite(delta := float(number)):
            return rule, delta
    raise InputError(f"{name}: delta must be a number, as in '{rule}:2.5'; got {text!r}")
