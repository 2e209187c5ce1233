"""Squared distances from new rows to fitted clusters, for each kind of input."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.spatial.distance import cdist

from neo_opt import _checks
from neo_opt._types import Floats, Matrix, Members
from neo_opt.baselines.cocluster.residues import row_distances
from neo_opt.checker import GRAPH_OBJECTIVES
from neo_opt.errors import InputError
from neo_opt.model.kernels import FeatureKernel, as_dense

Distance: TypeAlias = Callable[[Matrix], Floats]
"""From rows to their n × k squared distances."""

_LARGEST_INVERSE = 10_000
# A distance below this share of the squared lengths is measured again, so many entries at a time.
_CANCELLATION, _BLOCK = 1e-4, 1 << 22


@dataclass(frozen=True, eq=False)
class PointDistance:
    """For coordinates."""

    centres: Floats

    def __call__(self, X: Matrix) -> Floats:
        sizes = FeatureKernel(X).diagonal()[:, None] + np.sum(self.centres**2, axis=1)
        squares = sizes - 2 * (X @ self.centres.T)
        cancelled = np.flatnonzero((squares < _CANCELLATION * sizes).any(axis=1))
        for rows in np.array_split(cancelled, 1 + len(cancelled) * X.shape[1] // _BLOCK):
            squares[rows] = cdist(as_dense(X[rows]), self.centres, "sqeuclidean")
        return squares


@dataclass(frozen=True, eq=False)
class KernelDistance:
    """For inner products with the fitted points, of which the centres are mixtures by `shares`."""

    kernel: Matrix
    shares: Floats

    def __call__(self, X: Matrix) -> Floats:
        return self.distances(X, self._diagonal(X))

    def distances(self, X: Matrix, diagonal: Floats) -> Floats:
        """The squared distances of points whose products with themselves are known."""
        return diagonal[:, None] - 2 * (X @ self.shares) + self._norms

    def _diagonal(self, X: Matrix) -> Floats:
        """K(x, x): the kernel's constant, or else that of x projected on the fitted points."""
        known = self.kernel.diagonal()
        if np.allclose(known, known[0], rtol=1e-6, atol=0):
            return np.full(X.shape[0], known[0])
        return (X * (X @ self._inverse)).sum(axis=1)

    @cached_property
    def _norms(self) -> Floats:
        return np.sum(self.shares * (self.kernel @ self.shares), axis=0)

    @cached_property
    def _inverse(self) -> Floats:
        n = self.kernel.shape[0]
        method = "placing new points by a kernel whose diagonal varies"
        _checks.fits(method, n, _LARGEST_INVERSE, 32 * n**2, "a kernel scaled to unit diagonal")
        return linalg.pinvh(as_dense(self.kernel))


@dataclass(frozen=True, eq=False)
class LinkDistance:
    """For links to the fitted nodes: about what a node adds to a cluster's cost, by its weight.

    That can be negative. `inner_links` is links(C, C), less what the objective counts of cut(C).
    """

    members: Members
    volumes: Floats
    inner_links: Floats
    objective: str = "normalized_cut"

    def __call__(self, X: Matrix) -> Floats:
        cut, within = GRAPH_OBJECTIVES[self.objective]
        links, weights = (
            (sparse.csr_array(X) @ self.members).toarray(),
            self.weights_of(X, self.objective),
        )
        added = cut * X.sum(axis=1)[:, None] - 2 * (cut + within) * links
        shares = added / np.where(weights, weights, 1)[:, None]
        return (self.inner_links / self.volumes + shares) / self.volumes

    @staticmethod
    def weights_of(X: Matrix, objective: str) -> Floats:
        """The degrees, or else 1 for each node that has a link."""
        degrees = X.sum(axis=1)
        return degrees if objective == "normalized_cut" else np.sign(degrees)


def no_distance(X: Matrix) -> Floats:
    """For a quadratic objective."""
    raise InputError(
        'objective="quadratic" places no new points, since a row of Q does not tell what a '
        "membership costs; the fitted ones are in memberships_ and labels_"
    )


@dataclass(frozen=True, eq=False)
class BlockDistance:
    """For the rows of a co-clustered matrix, against the block means of each row cluster."""

    means: Floats
    columns: Members
    column_weights: Floats

    def __call__(self, X: Matrix) -> Floats:
        return row_distances(X, self.column_weights, self.columns, self.means)
