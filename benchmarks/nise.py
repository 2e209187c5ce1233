"""NISE beside Whang, Gleich and Dhillon (2016), and its expansion against NetworKit's."""

from typing import NamedTuple

import numpy as np

import neo_opt as neo
from benchmarks import data
from benchmarks.communities import dblp_truth, to_networkit
from benchmarks.measure import main, peak_gigabytes, show, timed
from neo_opt.baselines.nise.expansion import Expansion
from neo_opt.baselines.nise.seeding import spread_hubs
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
_SEEDS = 24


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
    main(quality, dblp, expansion)
