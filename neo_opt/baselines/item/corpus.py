"""A graph as a corpus: edges are the documents, and nodes the terms."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Ints
from neo_opt.graph.rows import Rows, Span, spans
from neo_opt.graph.triangles import EgoNets

_TERMS_A_SPAN = 1 << 19


@dataclass(frozen=True, eq=False)
class Corpus:
    """The Jaccard matrix of a graph, and the counts that follow from it.

    Attributes
    ----------
    adjacency : csr_array of shape (n, n)
    ends : array of shape (m, 2)
        The positions of each edge's two nodes.
    documents : Rows
        Nb(e) of each edge: its ends and their common neighbours.
    """

    adjacency: sparse.csr_array
    ends: Ints
    documents: Rows

    @classmethod
    def of(cls, adjacency: sparse.csr_array) -> Corpus:
        """The corpus of a `Graph`'s adjacency matrix."""
        return cls(adjacency, *EgoNets.of(adjacency).edge_neighbourhoods())

    @cached_property
    def spans(self) -> list[Span]:
        """All edges, in pieces of work for threads."""
        return spans(self.documents.indptr, _TERMS_A_SPAN)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The m × n Jaccard matrix, with every weight 1."""
        return self.documents.matrix(self.adjacency.shape[0], np.int32)

    @cached_property
    def end_matrix(self) -> sparse.csr_array:
        """The m × n matrix whose row e marks the two ends of edge e."""
        ends = Rows.pattern(np.arange(0, self.ends.size + 1, 2), self.ends.ravel())
        return ends.matrix(self.adjacency.shape[0], np.int32)

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """The n × m matrix whose row v is Ic(v), the edges at v."""
        return self.end_matrix.T.tocsr()

    @cached_property
    def loose_adjacency(self) -> sparse.csr_array:
        """The adjacency matrix with only the rows of the nodes outside any triangle."""
        is_loose = np.repeat(self.node_orders == 0, self.degrees)
        return Rows.of(self.adjacency).select(is_loose).matrix(dtype=np.int32)

    @cached_property
    def degrees(self) -> Ints:
        """The number of neighbours of each node."""
        return np.diff(self.adjacency.indptr)

    @cached_property
    def edge_orders(self) -> Ints:
        """od(e): the triangles on each edge."""
        return np.diff(self.documents.indptr).astype(np.int64) - 2

    @cached_property
    def node_orders(self) -> Ints:
        """od(v): the triangles at each node."""
        return self.edge_orders @ self.end_matrix // 2

    @cached_property
    def weights(self) -> Floats:
        """The tf·idf of each term. One in every document, as in a clique, keeps some weight."""
        return np.log1p(len(self.ends) / np.maximum(self.degrees + self.node_orders, 1))
