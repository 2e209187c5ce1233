"""The biconnected core of a graph and its whiskers (Whang, Gleich and Dhillon 2016, §3.1).

A bridge is an edge whose removal disconnects the graph. The core is the largest piece that is left
when all bridges are removed, and a whisker is a connected part of the rest.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from neo_opt._compiled import compiled
from neo_opt._types import Bools, Ints
from neo_opt.graph.rows import Rows, entry_rows


@dataclass(frozen=True, eq=False)
class Core:
    """What is left of a connected graph without its whiskers.

    Attributes
    ----------
    nodes : array
        The positions of the core's nodes in the graph, ascending.
    adjacency : csr_array
        The graph on those nodes.
    anchor : array of shape (n,)
        For each node of the graph, the position in `nodes` of the node that its whisker hangs
        from, or of itself.
    """

    nodes: Ints
    adjacency: sparse.csr_array
    anchor: Ints

    @classmethod
    def of(cls, adjacency: sparse.csr_array) -> Core:
        """The core of a connected graph."""
        graph, rows, columns = Rows.of(adjacency), entry_rows(adjacency), adjacency.indices
        parent = _bridge_parents(graph)
        piece = _components(graph, (parent[rows] != columns) & (parent[columns] != rows))
        inside = piece == np.bincount(piece).argmax()
        nodes = np.flatnonzero(inside)

        whisker = _components(graph, ~inside[rows] & ~inside[columns])
        attaching = inside[rows] & ~inside[columns]
        root = np.empty(len(inside), dtype=np.int64)
        root[whisker[nodes]] = nodes
        root[whisker[columns[attaching]]] = rows[attaching]
        anchor = np.searchsorted(nodes, root[whisker])
        return cls(nodes, adjacency[nodes][:, nodes], anchor)

    @classmethod
    def whole(cls, adjacency: sparse.csr_array) -> Core:
        """The graph with nothing filtered out."""
        nodes = np.arange(adjacency.shape[0])
        return cls(nodes, adjacency, nodes)


def _components(graph: Rows, keep: Bools) -> Ints:
    """The component of each node, over the marked entries alone."""
    return connected_components(graph.select(keep).matrix(), directed=False)[1]


@compiled
def _bridge_parents(graph: Rows) -> Ints:
    """Each node's parent in a depth-first forest if the edge between them is a bridge, else −1.

    This is Tarjan's search. It walks back along the parents, so it needs no stack.
    """
    indptr, indices, _ = graph
    n = len(indptr) - 1
    entered, lowest = np.zeros(n, np.int64), np.zeros(n, np.int64)
    parent, cursor = np.full(n, -1), indptr[:n].copy()
    time = 0
    for root in range(n):
        v = -1 if entered[root] else root
        while v >= 0:
            if not entered[v]:
                time += 1
                entered[v] = lowest[v] = time
            if cursor[v] < indptr[v + 1]:
                w = int(indices[cursor[v]])
                cursor[v] += 1
                if not entered[w]:
                    parent[w], v = v, w
                elif w != parent[v]:
                    lowest[v] = min(lowest[v], entered[w])
            else:
                above = parent[v]
                if above >= 0 and lowest[v] <= entered[above]:
                    lowest[above] = min(lowest[above], lowest[v])
                    parent[v] = -1
                v = above
    return parent
