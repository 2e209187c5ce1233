"""Random graphs for the properties of the graph methods."""

import networkx as nx
import numpy as np
from hypothesis import strategies as st

SEEDS = st.integers(0, 10**6)


def random_graph(seed, weighted=False):
    """Up to 25 nodes, from a forest to nearly a clique, with no isolated node."""
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(rng.integers(4, 26), rng.uniform(0.2, 0.95) ** 2, seed=seed)
    graph.add_edge(0, 1)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    graph = nx.convert_node_labels_to_integers(graph)
    for edge in graph.edges if weighted else ():
        graph.edges[edge]["weight"] = int(rng.integers(1, 6))
    return graph


def whiskered_graph(seed, weighted=False):
    """A random tree with a few more edges: connected, with cycles and bridges."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(6, 40))
    graph = nx.random_labeled_tree(n, seed=seed)
    graph.add_edges_from(rng.choice(n, 2, replace=False).tolist() for _ in range(rng.integers(n)))
    for edge in graph.edges if weighted else ():
        graph.edges[edge]["weight"] = int(rng.integers(1, 6))
    return graph


def as_sets(cover):
    """The clusters of a cover, in no order."""
    return {frozenset(cluster) for cluster in cover.clusters()}
