"""NISE beside Whang, Gleich and Dhillon (2016), and its expansion against NetworKit's."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import neo_opt as neo
from benchmarks import data
from benchmarks.communities import dblp_truth, lfr, to_networkit
from benchmarks.measure import main, peak_gigabytes, show, timed
from neo_opt.baselines.graphs import cover_of
from neo_opt.baselines.nise.expansion import Expansion
from neo_opt.baselines.nise.phases import propagate
from neo_opt.baselines.nise.seeding import STRATEGIES, spread_hubs
from neo_opt.graph.bridges import Core
from neo_opt.graph.rows import Rows


class Published(NamedTuple):
    """Tables 5 and 6 of the paper: the clusters of spread hubs, and AUC with lower as better."""

    k: int
    clusters: int
    auc: dict[tuple[str, str], float]


VARIANTS = [
    ("spread_hubs", "fppr"),
    ("spread_hubs", "ppr"),
    ("graclus_centres", "fppr"),
    ("graclus_centres", "ppr"),
    ("locally_minimal", "fppr"),
    ("random", "fppr"),
]
PAPER = {
    name: Published(k, clusters, dict(zip(VARIANTS, auc, strict=True)))
    for name, k, clusters, auc in [
        ("HepPh", 100, 99, [0.1048, 0.1734, 0.1019, 0.1597, 0.4345, 0.2233]),
        ("AstroPh", 200, 212, [0.1677, 0.1937, 0.1534, 0.1889, 0.5410, 0.2242]),
        ("CondMat", 200, 201, [0.1118, 0.1574, 0.1055, 0.1513, 0.1506, 0.1705]),
    ]
}
# Tables 2.3, 2.7 and 2.8 of Whang (2015).
CUT_BEFORE_AND_AFTER = {
    ("HepPh", 100): (0.1383, 0.1282),
    ("AstroPh", 200): (0.1764, 0.1728),
    ("CondMat", 200): (0.1841, 0.1717),
    ("dblp", 25_000): (0.2329, 0.2035),
}
F1_BY_K = {
    "spread_hubs": {20_000: 0.175, 30_000: 0.188},
    "graclus_centres": {20_000: 0.172, 30_000: 0.176},
}
AUC_BY_K = {"spread_hubs": {150: 0.1118, 250: 0.1116}, "graclus_centres": {150: 0.109, 250: 0.1055}}
_SEEDS, _MOST_SEEDS = 24, 1000


def quality() -> None:
    rows = []
    for name, paper in PAPER.items():
        graph = data.graph(name)
        for variant, auc in paper.auc.items():
            cover = neo.nise(graph, None if variant[0] == "locally_minimal" else paper.k, *variant)
            row = {"graph": name, "seeding": variant[0], "ranking": variant[1], "clusters": cover.k}
            rows.append(row | {"AUC": neo.metrics.auc(graph, cover), "paper": auc})
    show("NISE: area under conductance against coverage", rows)


def dblp() -> None:
    graph = data.graph("dblp")
    neo.nise(data.graph("karate"), 2)
    cover, seconds = timed(lambda: neo.nise(graph, 25_000))
    row = {"clusters": cover.k, "seconds": seconds, "peak GB": peak_gigabytes()}
    row["F1"] = neo.metrics.f_score(cover, dblp_truth("all"))
    show("NISE on DBLP, k = 25,000", [row | {"AUC": neo.metrics.auc(graph, cover)}])


def planted() -> None:
    rows = []
    for mixing in (0.1, 0.3):
        for graph, truth in lfr(f"N1000_k10_mu{mixing}_on100_om2"):
            row: dict[str, float] = {"mixing": mixing}
            for limit in (None, 50, 100):
                cover = neo.nise(graph, truth.k, max_size=limit)
                row[f"max_size={limit}"] = neo.metrics.f_score(cover, truth, average="found")
            rows.append(row)
    show("NISE on LFR graphs: F1 over found clusters", rows)


def propagation() -> None:
    rows = []
    for (name, k), paper in CUT_BEFORE_AND_AFTER.items():
        graph = data.graph(name)
        core = Core.of(graph.adjacency)
        hubs = spread_hubs(core.adjacency, k, np.random.default_rng(0))
        seeds = list(hubs[:: 1 + len(hubs) // _MOST_SEEDS, None])
        grown = [
            c.nodes for c in Expansion.of("fppr", True, 0.99, None).grow(core.adjacency, seeds)
        ]
        stages = [core.nodes[nodes] for nodes in grown], list(propagate(core, grown))
        cuts = (neo.metrics.normalized_cut(graph, cover_of(c, graph.labels)).mean() for c in stages)
        rows.append(
            {"graph": name, **dict(zip(("before", "after"), cuts, strict=True)), "paper": paper}
        )
    show("Table 2.3: mean normalized cut before and after propagation", rows)


def inflation() -> None:
    rows = []
    for name, paper in PAPER.items():
        graph, row = data.graph(name), {}
        for seeding in STRATEGIES:
            k = None if seeding == "locally_minimal" else paper.k
            covers = (neo.nise(graph, k, seeding, inflate=inflate) for inflate in (False, True))
            row[seeding] = ", ".join(f"{neo.metrics.auc(graph, cover):.3f}" for cover in covers)
        rows.append({"graph": name} | row)
    show("Figure 2.4: AUC from single seeds, and from their neighbourhoods", rows)


def auc_by_k() -> None:
    graph = data.graph("CondMat")
    _by_k("Table 2.8: AUC on CondMat", graph, AUC_BY_K, partial(neo.metrics.auc, graph))


def f1_by_k() -> None:
    graph, truth = data.graph("dblp"), dblp_truth("all")
    _by_k("Table 2.7: F1 on DBLP", graph, F1_BY_K, lambda cover: neo.metrics.f_score(cover, truth))


def _by_k(
    title: str,
    graph: neo.Graph,
    published: dict[str, dict[int, float]],
    score: Callable[[neo.Cover], float],
) -> None:
    for seeding, by_k in published.items():
        rows = [
            {"k": k, "ours": score(neo.nise(graph, k, seeding)), "paper": paper}
            for k, paper in by_k.items()
        ]
        show(f"{title}, {seeding}", rows)


def expansion() -> None:
    rows = []
    for name, k in (("HepPh", 100), ("CondMat", 200), ("dblp", 25_000)):
        core = Core.of(data.graph(name).adjacency).adjacency
        hubs = spread_hubs(core, k, np.random.default_rng(0))
        seeds = hubs[np.linspace(0, len(hubs) - 1, _SEEDS).astype(int), None]
        for accuracies in (None, 1e-5):
            row = {"graph": name, "ε": accuracies or "all of NISE's"}
            rows.append(row | _race(neo.Graph(core, range(core.shape[0])), list(seeds), accuracies))
    show(f"Expansion of {_SEEDS} spread hubs", rows)


def _race(core: neo.Graph, seeds: list[np.ndarray], accuracies: float | None) -> dict[str, float]:
    """Both grow the same restart sets with the same values of ε, and keep the best sweep cut."""
    from networkit.scd import PageRankNibble

    ours, rows, peer = (
        Expansion.of("fppr", True, 0.99, accuracies),
        Rows.of(core.adjacency),
        to_networkit(core),
    )
    restarts = [ours.restart_set(rows, nodes) for nodes in seeds]
    runs = [(restart.tolist(), ours.schedule(rows, restart)) for restart in restarts]

    def nibble() -> list[list[list[int]]]:
        return [
            [
                PageRankNibble(peer, 0.01, epsilon).expandOneCommunity(restart)
                for epsilon in epsilons
            ]
            for restart, epsilons in runs
        ]

    found, seconds = timed(lambda: ours.grow(core.adjacency, seeds), repeats=3)
    tries, peer_seconds = timed(nibble)
    best = [
        neo.metrics.conductance(core, neo.Cover.from_clusters(cuts, core.labels)).min()
        for cuts in tries
    ]
    return {
        "ours s": seconds,
        "NetworKit s": peer_seconds,
        "ratio": peer_seconds / seconds,
        "our conductance": np.mean([community.conductance for community in found]),
        "NetworKit's": np.mean(best),
    }


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*complements", neo.InputWarning)  # as in the papers
    main(quality, dblp, planted, propagation, inflation, auc_by_k, f1_by_k, expansion)
