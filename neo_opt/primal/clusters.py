"""Memberships stored cluster by cluster, the order in which the multilevel method reads them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._types import Ints, Members


class Clusters(NamedTuple):
    """Cluster c holds ``nodes[indptr[c] : indptr[c + 1]]``, in any order."""

    indptr: Ints
    nodes: Ints

    @classmethod
    def of(cls, members: Members) -> Clusters:
        """The columns of an n × k matrix."""
        columns = members.tocsc()
        return cls(columns.indptr.astype(np.int64), columns.indices.astype(np.uint32))

    @classmethod
    def from_pairs(cls, nodes: Ints, owners: Ints, k: int) -> Clusters:
        """The k clusters in which ``owners[i]`` holds ``nodes[i]``."""
        indptr = np.append(0, np.cumsum(np.bincount(owners, minlength=k)))
        return cls(indptr, nodes[np.argsort(owners, kind="stable")].astype(np.uint32))

    @classmethod
    def from_parts(cls, parts: Ints, k: int) -> Clusters:
        """The k clusters of a partition."""
        return cls.from_pairs(np.arange(len(parts)), parts, k)

    @property
    def k(self) -> int:
        """The number of clusters."""
        return len(self.indptr) - 1

    @property
    def counts(self) -> Ints:
        """The number of nodes in each cluster."""
        return np.diff(self.indptr)

    @property
    def owners(self) -> Ints:
        """The cluster of each entry of `nodes`."""
        return np.repeat(np.arange(self.k), self.counts)

    def sums(self, values: Ints) -> Ints:
        """For each cluster, the sum of its nodes' values."""
        return _sums(self, values)

    def members(self, n: int) -> Members:
        """The n × k matrix."""
        return self._rows(n).T.tocsr()

    def expanded(self, parent: Ints) -> Clusters:
        """The same clusters one level finer, whose node v is part of ``parent[v]``."""
        children = Clusters.from_parts(parent, int(parent.max()) + 1)._rows(len(parent))
        rows = children[self.nodes.view(np.int32)]
        indices = rows.indices.astype(np.int32, copy=False).view(np.uint32)
        return Clusters(rows.indptr[self.indptr].astype(np.int64), indices)

    def _rows(self, n: int) -> sparse.csr_array:
        indptr = self.indptr.astype(sparse.get_index_dtype(maxval=len(self.nodes)))
        entries = np.ones(len(self.nodes), dtype=bool), self.nodes.view(np.int32), indptr
        return sparse.csr_array(entries, shape=(self.k, n))


@compiled
def _sums(clusters: Clusters, values: Ints) -> Ints:
    sums = np.zeros(len(clusters.indptr) - 1, np.int64)
    for cluster in range(len(sums)):
        for node in clusters.nodes[clusters.indptr[cluster] : clusters.indptr[cluster + 1]]:
            sums[cluster] += values[node]
    return sums
