"""Ego-splitting (Epasto, Lattanzi and Paes Leme 2017).

`splitting` builds the persona graph. Here it is partitioned (step 4), and each node joins the
clusters of all its personas (step 5).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Ints, Labels
from neo_opt.baselines.ego_splitting.partitioners import Partitioner, as_partitioner
from neo_opt.baselines.ego_splitting.splitting import capped, renumbered, split
from neo_opt.baselines.graphs import prepared
from neo_opt.graph.core import Graph
from neo_opt.graph.rows import Rows, unsigned
from neo_opt.model.cover import Cover, memberships

_PAPER_MIN_SIZE = 5


def ego_split(
    graph: Any,
    local_partitioner: Any = "potts",
    global_partitioner: Any = "potts",
    *,
    max_neighbours: int | None = 2000,
    min_size: int | None = None,
    seed: int | None = 0,
) -> Cover:
    """Overlapping clusters, by splitting each node into a persona for each part of its ego-net.

    Parameters
    ----------
    graph : Graph, adjacency matrix, or NetworkX or igraph graph
        Weights are not used.
    local_partitioner, global_partitioner : {"potts", "components"}, Potts or function
        What partitions each ego-net, and what partitions the persona graph. A function takes a
        SciPy adjacency matrix, and returns a part number for each row, or sets of rows.
    max_neighbours : int or None
        A node with more neighbours keeps this many at random, and loses its other edges.
    min_size : int, optional
        Smaller clusters are dropped. By default 5, as in the paper, unless none would be left.
    seed : int, optional
        For label propagation and for the choice of neighbours.

    Returns
    -------
    Cover

    See Also
    --------
    personas : The same, with the persona graph and the clustering of the edges.

    References
    ----------
    Epasto, Lattanzi and Paes Leme (2017).

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> bow_tie = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 2)])
    >>> sorted(neo.ego_split(bow_tie).clusters())
    [[0, 1, 2], [2, 3, 4]]
    """
    return personas(
        graph,
        local_partitioner,
        global_partitioner,
        max_neighbours=max_neighbours,
        min_size=min_size,
        seed=seed,
    ).cover


def personas(
    graph: Any,
    local_partitioner: Any = "potts",
    global_partitioner: Any = "potts",
    *,
    max_neighbours: int | None = 2000,
    min_size: int | None = None,
    seed: int | None = 0,
) -> Personas:
    """As `ego_split`, with the persona graph and the clustering of the edges.

    Returns
    -------
    Personas
        With the persona `graph`, the `cover` of the nodes and the `edge_cover`.

    References
    ----------
    Epasto, Lattanzi and Paes Leme (2017).

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> bow_tie = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 2)])
    >>> neo.personas(bow_tie).graph.n_nodes  # node 2 has two personas
    6
    """
    settings = Settings.of(local_partitioner, global_partitioner, max_neighbours, min_size, seed)
    graph = prepared(graph, unweighted_method="ego-splitting")
    adjacency = graph.adjacency
    if settings.max_neighbours is not None:
        adjacency = capped(adjacency, settings.max_neighbours, settings.cap_stream)
    adjacency, owner = split(adjacency, settings.local, settings.local_stream)
    whole = np.array([0, len(owner)])
    part = settings.overall.parts(Rows.of(adjacency), whole, settings.global_stream)
    cluster = _large_parts(renumbered(unsigned(part)), owner, graph.n_nodes, settings)
    return Personas(adjacency, owner, cluster, graph.labels)


@dataclass(frozen=True)
class Settings:
    """The options of `ego_split`, checked, with a random stream for each step."""

    local: Partitioner
    overall: Partitioner
    max_neighbours: int | None
    min_size: int | None
    cap_stream: int
    local_stream: int
    global_stream: int

    @classmethod
    def of(
        cls, local: Any, overall: Any, most: int | None, min_size: int | None, seed: int | None
    ) -> Settings:
        local_stream, global_stream, cap_stream = _checks.generator(seed).integers(1 << 62, size=3)
        return cls(
            as_partitioner("local_partitioner", local),
            as_partitioner("global_partitioner", overall),
            None if most is None else _checks.integer("max_neighbours", most, 1),
            None if min_size is None else _checks.integer("min_size", min_size, 1),
            *map(int, (cap_stream, local_stream, global_stream)),
        )

    def least(self, largest: int) -> int:
        """The fewest nodes that a cluster may have, given those of the largest."""
        return self.min_size or (_PAPER_MIN_SIZE if largest >= _PAPER_MIN_SIZE else 1)


@dataclass(frozen=True, eq=False, repr=False)
class Personas:
    """A graph split into personas, and their disjoint clusters.

    Attributes
    ----------
    adjacency : csr_array of shape (p, p)
        The persona graph, which has one edge for each edge that the neighbour cap left.
    owner : array of shape (p,)
        The position in `labels` of each persona's node, ascending.
    cluster : array of shape (p,)
        Each persona's column in `cover` and `edge_cover`, or −1 if its cluster was too small.
    labels : sequence of length n
        The nodes of the original graph.
    """

    adjacency: sparse.csr_array
    owner: Ints
    cluster: Ints
    labels: Labels

    @cached_property
    def graph(self) -> Graph:
        """The persona graph, in which a node's personas are labelled (node, 0), (node, 1), ..."""
        number = np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)
        return Graph(
            self.adjacency, tuple(zip(self._named(self.owner), number.tolist(), strict=True))
        )

    @cached_property
    def cover(self) -> Cover:
        """The overlapping clusters of the nodes."""
        return self._cover(self.owner, self.cluster, self.labels)

    @cached_property
    def edge_cover(self) -> Cover:
        """The disjoint clusters of the edges, labelled (u, v). One that joins two has none."""
        first, second = sparse.triu(self.adjacency).coords
        cluster = np.where(self.cluster[first] == self.cluster[second], self.cluster[first], -1)
        edges = zip(self._named(self.owner[first]), self._named(self.owner[second]), strict=True)
        return self._cover(np.arange(len(first)), cluster, tuple(edges))

    def _cover(self, rows: Ints, cluster: Ints, labels: Labels) -> Cover:
        kept, shape = cluster >= 0, (len(labels), self.cluster.max(initial=-1) + 1)
        return Cover(memberships(rows[kept], cluster[kept], shape), labels)

    def _named(self, rows: Ints) -> Labels:
        return [self.labels[i] for i in rows.tolist()]

    def __repr__(self) -> str:
        count, n = len(self.owner), len(self.labels)
        return f"Personas({count:,} of {n:,} nodes, {self.cover.k:,} clusters)"


def _large_parts(part: Ints, owner: Ints, n: int, settings: Settings) -> Ints:
    """The parts numbered afresh, with −1 for those of too few different nodes."""
    sizes = np.bincount(memberships(owner, part, (n, len(part))).indices)
    large = sizes >= settings.least(sizes.max(initial=0))
    return np.where(large, np.cumsum(large) - 1, -1)[part]
