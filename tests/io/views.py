"""Graphs and covers as plain Python values, which compare whatever the order of their rows."""

import networkx as nx


def edges(graph):
    """The weight of each pair of labels, of our graph or of one from NetworkX."""
    if isinstance(graph, nx.Graph):
        return {frozenset((u, v)): w for u, v, w in graph.edges(data="weight", default=1)}
    entries = graph.adjacency.todok().items()
    return {frozenset((graph.labels[i], graph.labels[j])): w for (i, j), w in entries}


def sets(cover):
    return [set(cluster) for cluster in cover.clusters()]
