"""Graphs with known communities, and one table of every graph method on them."""

import gzip
import random
import signal
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import main, show
from neo_opt.graph.edges import Edges
from neo_opt.model.cover import memberships

# The LFR families of Epasto et al. (2017), with the F1 and NMI of its Table 2.
EGO_SPLITTING_TABLE_2 = {
    "N1000_k25_mu0.01_on500_om3": (0.9368, 0.9403),
    "N1000_k10_mu0.1_on100_om2": (0.7878, 0.7100),
    "N1000_k10_mu0.3_on100_om2": (0.6714, 0.5076),
}
LFR_FAMILIES = [*EGO_SPLITTING_TABLE_2, "N5000_k20_mu0.1_on1500_om2", "N5000_k20_mu0.1_on1500_om4"]

PATIENCE = 120
"""The CPU seconds after which a run is given up."""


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


def cpu_timed(find: Callable[[], Any]) -> tuple[Any, float]:
    """An answer and its CPU seconds over all threads. The answer is None if `PATIENCE` runs out."""

    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, give_up)
    began = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    try:
        return find(), time.process_time() - began
    except TimeoutError:
        return None, time.process_time() - began
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def ours() -> None:
    def methods(graph: neo.Graph, truth: neo.Cover) -> dict[str, Callable[[], neo.Cover]]:
        problem = neo.Problem.from_graph(graph, truth.k, alpha=truth, beta=truth)
        return {
            "NISE, spread hubs": partial(neo.nise, graph, truth.k),
            "NISE, Graclus centres": partial(neo.nise, graph, truth.k, "graclus_centres"),
            "ego-splitting": partial(neo.ego_split, graph),
            "ITEM": partial(neo.item, graph, post_process=True),
            "ITEM, printed threshold": partial(neo.item, graph, "printed", post_process=True),
            "multilevel NEO": lambda: neo.multilevel(problem).cover,
        }

    for compile_loops in methods(*lfr(LFR_FAMILIES[1])[1]).values():
        compile_loops()
    _compare(methods)


def cdlib() -> None:
    from cdlib import algorithms

    def methods(graph: neo.Graph, truth: neo.Cover) -> dict[str, Callable[[], neo.Cover]]:
        peer = to_networkx(graph)
        random.seed(0)
        np.random.seed(0)  # noqa: NPY002  (cdlib draws from the global streams)
        return {
            "DEMON": lambda: neo.Cover.from_cdlib(algorithms.demon(peer, 0.25, 5)),
            "BigClam": lambda: neo.Cover.from_cdlib(algorithms.big_clam(peer, truth.k)),
        }

    _compare(methods)


def _compare(methods: Callable[[neo.Graph, neo.Cover], dict[str, Callable[[], neo.Cover]]]) -> None:
    rows = []
    for family in LFR_FAMILIES:
        graph, truth = lfr(family)[0]
        for name, find in methods(graph, truth).items():
            cover, seconds = cpu_timed(find)
            scores = {} if cover is None else _scores(graph, cover, truth)
            rows.append({"graph": family, "method": name, **scores, "CPU s": seconds})
    show("Methods on LFR graphs", rows)


def _scores(graph: neo.Graph, cover: neo.Cover, truth: neo.Cover) -> dict[str, float]:
    return {
        "distinct": cover.n_distinct,
        "largest": cover.sizes.max(),
        "F1": round(neo.metrics.f_score(cover, truth), 3),
        "NMI": round(neo.metrics.nmi(cover, truth), 3),
        "NMI (LFK)": round(neo.metrics.nmi(cover, truth, form="lancichinetti"), 3),
        "AUC": round(neo.metrics.auc(graph, cover), 3),
    }


if __name__ == "__main__":
    main(ours, cdlib)
