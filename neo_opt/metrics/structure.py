"""How well each cluster stands out from its graph.

links(A, B) is the weight of the edges from A to B, so links(C, C) counts each edge inside C twice,
and vol(C) is links(C, V). Each function takes a graph and a cover, and gives one value a cluster.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from neo_opt._types import Floats, Members
from neo_opt.graph.core import Graph
from neo_opt.metrics.matching import on_graph
from neo_opt.model.kernels import MatrixKernel


def cut(graph: Any, cover: Any) -> Floats:
    """links(C, V ∖ C) of each cluster, of shape (k,).

    Parameters
    ----------
    graph : Graph, adjacency matrix, or NetworkX or igraph graph
    cover : Cover, result or 0/1 matrix

    Returns
    -------
    array of shape (k,)
        A value for each cluster.

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> graph, halves = nx.barbell_graph(3, 0), neo.Cover.from_clusters([[0, 1, 2], [3, 4, 5]])
    >>> neo.metrics.cut(graph, halves).round(3).tolist()
    [1.0, 1.0]
    """
    return Tally.of(graph, cover).cut()


def normalized_cut(graph: Any, cover: Any) -> Floats:
    """cut(C) / vol(C) of each cluster, of shape (k,). Lower is better.

    A cluster without volume counts 1. The sum, less k, is the objective of a graph `Problem`.

    Parameters
    ----------
    graph : Graph, adjacency matrix, or NetworkX or igraph graph
    cover : Cover, result or 0/1 matrix

    Returns
    -------
    array of shape (k,)
        A value for each cluster.

    References
    ----------
    Shi and Malik (2000).

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> graph, halves = nx.barbell_graph(3, 0), neo.Cover.from_clusters([[0, 1, 2], [3, 4, 5]])
    >>> neo.metrics.normalized_cut(graph, halves).round(3).tolist()
    [0.143, 0.143]
    """
    return Tally.of(graph, cover).normalized_cut()


def conductance(graph: Any, cover: Any) -> Floats:
    """cut(C) / min(vol(C), vol(V ∖ C)) of each cluster, of shape (k,). Lower is better.

    A cluster with none of the volume, or all of it, separates nothing and counts 1.

    Parameters
    ----------
    graph : Graph, adjacency matrix, or NetworkX or igraph graph
    cover : Cover, result or 0/1 matrix

    Returns
    -------
    array of shape (k,)
        A value for each cluster.

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> graph, halves = nx.barbell_graph(3, 0), neo.Cover.from_clusters([[0, 1, 2], [3, 4, 5]])
    >>> neo.metrics.conductance(graph, halves).round(3).tolist()
    [0.143, 0.143]
    """
    return Tally.of(graph, cover).conductance()


def modularity(graph: Any, cover: Any) -> Floats:
    """links(C, C) / vol(V) − (vol(C) / vol(V))² of each cluster, of shape (k,). Higher is better.

    For a partition, the sum is Newman's modularity.

    Parameters
    ----------
    graph : Graph, adjacency matrix, or NetworkX or igraph graph
    cover : Cover, result or 0/1 matrix

    Returns
    -------
    array of shape (k,)
        A value for each cluster.

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> graph, halves = nx.barbell_graph(3, 0), neo.Cover.from_clusters([[0, 1, 2], [3, 4, 5]])
    >>> neo.metrics.modularity(graph, halves).round(3).tolist()
    [0.179, 0.179]
    """
    return Tally.of(graph, cover).modularity()


def average_association(graph: Any, cover: Any) -> Floats:
    """links(C, C) over the size of C, for each cluster. Higher is better; an empty one counts 0.

    Parameters
    ----------
    graph : Graph, adjacency matrix, or NetworkX or igraph graph
    cover : Cover, result or 0/1 matrix

    Returns
    -------
    array of shape (k,)
        A value for each cluster.

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> graph, halves = nx.barbell_graph(3, 0), neo.Cover.from_clusters([[0, 1, 2], [3, 4, 5]])
    >>> neo.metrics.average_association(graph, halves).round(3).tolist()
    [2.0, 2.0]
    """
    return Tally.of(graph, cover).average_association()


@dataclass(frozen=True, eq=False)
class Tally:
    """The sums over each cluster from which all of these measures follow."""

    members: Members
    links: Floats
    volume: Floats
    volume_outside: Floats

    @classmethod
    def of(cls, graph: Any, cover: Any) -> Tally:
        graph = Graph.of(graph)
        members = on_graph(graph, cover)
        clusters = members.T.tocsr().astype(np.float64)
        volume = clusters @ graph.degrees
        # Counting nodes tells a cluster of everything exactly; subtracting volumes would not.
        is_whole = clusters @ np.sign(graph.degrees) == np.count_nonzero(graph.degrees)
        links = np.where(is_whole, volume, MatrixKernel(graph.adjacency).quadratic(clusters))
        return cls(members, links, volume, np.where(is_whole, 0, graph.degrees.sum() - volume))

    def cut(self) -> Floats:
        return np.maximum(self.volume - self.links, 0)

    def normalized_cut(self) -> Floats:
        return self._cut_over(self.volume)

    def conductance(self) -> Floats:
        return self._cut_over(np.minimum(self.volume, self.volume_outside))

    def modularity(self) -> Floats:
        total = self.volume + self.volume_outside
        return self.links / total - (self.volume / total) ** 2

    def average_association(self) -> Floats:
        sizes = np.bincount(self.members.indices, minlength=len(self.links))
        return self.links / np.maximum(sizes, 1)

    def _cut_over(self, volume: Floats) -> Floats:
        cut = self.cut()
        return np.divide(cut, volume, out=np.ones(len(cut)), where=volume > cut)
