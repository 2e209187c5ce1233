"""Graphs with known communities, for the benchmarks and tests of the graph methods."""

import gzip
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

import neo_opt as neo
from benchmarks import data
from neo_opt.graph.edges import Edges
from neo_opt.model.cover import memberships

# The LFR families of Epasto et al. (2017), with the F1 and NMI of its Table 2.
EGO_SPLITTING_TABLE_2 = {
    "N1000_k25_mu0.01_on500_om3": (0.9368, 0.9403),
    "N1000_k10_mu0.1_on100_om2": (0.7878, 0.7100),
    "N1000_k10_mu0.3_on100_om2": (0.6714, 0.5076),
}
LFR_FAMILIES = [*EGO_SPLITTING_TABLE_2, "N5000_k20_mu0.1_on1500_om2", "N5000_k20_mu0.1_on1500_om4"]


@cache
def lfr(family: str) -> list[tuple[neo.Graph, neo.Cover]]:
    """Both graphs of a family, each with its planted communities."""
    pairs = []
    for folder in (f"lfr/{family}_seed{seed}" for seed in (1, 2)):
        (network,) = data.path(folder).glob("network.dat*")
        source, target = np.loadtxt(network, dtype=np.int64).T - 1
        lines = data.path(f"{folder}/community.dat").read_text().splitlines()
        listed = [(node, c) for node, *held in map(str.split, lines) for c in held]
        nodes, clusters = np.array(listed, dtype=np.int64).T - 1
        graph = neo.Graph.of(Edges(source, target, np.ones(len(source)), range(len(lines))))
        truth = memberships(nodes, clusters, (len(lines), clusters.max() + 1))
        pairs.append((graph, neo.Cover(truth)))
    return pairs


@cache
def dblp_truth(which: str) -> neo.Cover:
    """DBLP's venues: "all" 13,477 of them, or the "top5000"."""
    with gzip.open(data.path(f"com-dblp/com-dblp.{which}.cmty.txt.gz"), "rt") as lines:
        clusters = [list(map(int, line.split())) for line in lines]
    return neo.Cover.from_clusters(clusters, data.graph("dblp").labels)


def to_networkit(graph: neo.Graph) -> Any:
    """The same unweighted graph, for NetworKit."""
    import networkit

    ends = tuple(end.astype(np.uint64) for end in sparse.triu(graph.adjacency).coords)
    return networkit.GraphFromCoo(ends, graph.n_nodes)


def to_networkx(graph: neo.Graph) -> nx.Graph:
    """The same unweighted graph with its labels, for cdlib."""
    peer = nx.from_scipy_sparse_array(graph.adjacency, edge_attribute=None)
    return nx.relabel_nodes(peer, dict(enumerate(graph.labels)))
