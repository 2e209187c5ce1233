"""Estimates of α and β from a disjoint clustering (Whang 2015, §3.1.5).

Every random choice here is fixed, so the same data always state the same problem.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from neo_opt._parallel import one_blas_thread
from neo_opt._types import Floats, Ints, Matrix, Members
from neo_opt.errors import InputError
from neo_opt.model.cover import Cover, memberships
from neo_opt.model.kernels import Kernel

Alpha: TypeAlias = float | Literal["auto", "spread", "normalized"] | Cover
Beta: TypeAlias = float | Literal["auto"] | Cover

# Standard deviations, as in the authors' example.
_OVERLAP_DELTA, _OUTLIER_DELTA = 1.9, 6.0
# Past these sizes a sample stands in: distances measured, points clustered, kernel rows factored.
_DISTANCES, _CLUSTERED, _FACTORED = 1 << 24, 20_000, 1_500


@dataclass(frozen=True, eq=False)
class Estimates:
    """The value of α or β that an argument asks for, and the rule behind it (None for a number)."""

    kernel: Kernel
    weights: Floats
    k: int
    adjacency: sparse.csr_array | None
    members: Callable[[Cover], Members]

    def alpha(self, alpha: Alpha) -> tuple[float, str | None]:
        """The overlap. The spread rule suits a small one, so "auto" trusts it below 1."""
        if isinstance(alpha, Cover):
            return (self.members(alpha).nnz - len(self.weights)) / len(self.weights), "cover"
        if not isinstance(alpha, str):
            return alpha, None
        if self.adjacency is not None:
            _check_rule("alpha", alpha, ["auto"], " on a graph")
            return link_overlap(self._links), "links"
        _check_rule("alpha", alpha, ["auto", "spread", "normalized"])
        spread = spread_overlap(self._distances)
        if alpha == "spread" or (alpha == "auto" and spread < 1):
            return spread, "spread"
        return normalized_overlap(self._distances), "normalized"

    def beta(self, beta: Beta) -> tuple[float, str | None]:
        """The share of outliers."""
        if isinstance(beta, Cover):
            return float(np.mean(np.diff(self.members(beta).indptr) == 0)), "cover"
        if not isinstance(beta, str):
            return beta, None
        _check_rule("beta", beta, ["auto"])
        if self.adjacency is not None:
            links = self._links
            return outlier_share(1 - links.max(axis=1).toarray() / links.sum(axis=1)), "six sigma"
        return outlier_share(self._distances.min(axis=1)), "six sigma"

    @cached_property
    def _distances(self) -> Floats:
        """From points to the means that k-means finds, unsquared."""
        k = self.k
        kernel, w = _sample(self.kernel, self.weights, max(_DISTANCES // k, 2 * k))
        shares = _k_means(kernel, w, k).toarray() * w[:, None]
        shares /= shares.sum(axis=0)
        products, diagonal = kernel @ shares, kernel.diagonal()
        squares = diagonal[:, None] - 2 * products + np.einsum("ic,ic->c", shares, products)
        # Rounding must not make outliers among points that sit on their means.
        return np.sqrt(np.where(squares > 1e-13 * np.abs(diagonal).max(), squares, 0))

    @cached_property
    def _links(self) -> sparse.csr_array:
        """From each node to each part of a partition."""
        from neo_opt.graph.partitioning import partition

        n, adjacency = len(self.weights), self.adjacency
        parts = partition(adjacency, self.k, np.random.default_rng(0))
        return adjacency @ memberships(np.arange(n), parts, (n, self.k))


def outlier_share(distances: Floats) -> float:
    """The share of distances that exceed their mean by over six standard deviations."""
    return float(np.mean(distances > _reach(distances, _OUTLIER_DELTA)))


def spread_overlap(distances: Floats) -> float:
    """Per point, the other clusters that are nearer to it than most of their own members are."""
    nearest, count = distances.argmin(axis=1), 0
    for cluster in np.unique(nearest):
        column, inside = distances[:, cluster], nearest == cluster
        count += int(np.sum(column[~inside] < _reach(column[inside], _OVERLAP_DELTA)))
    return count / len(distances)


def normalized_overlap(distances: Floats) -> float:
    """Per point, the clusters at under 1/(k + 1) of its total distance. Its own counts too."""
    n, k = distances.shape
    return float(np.sum(distances * (k + 1) < distances.sum(axis=1, keepdims=True)) / n)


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


def _check_rule(name: str, rule: str, rules: list[str], where: str = "") -> None:
    if rule not in rules:
        options = ", ".join(map(repr, rules))
        raise InputError(f"{name}{where} must be a number, a Cover or {options}; got {rule!r}")
