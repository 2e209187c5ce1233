"""ITEM on DBLP beside Table 3 of Shang et al., and its time as graphs grow."""

from functools import partial

import neo_opt as neo
from benchmarks import data
from benchmarks.communities import dblp_truth
from benchmarks.measure import main, show, timed

# NMI and the share of nodes with a community, by threshold.
_TABLE_3 = {3: (0.172, 0.71), 4: (0.177, 0.58)}


def dblp() -> None:
    graph, rows = data.graph("dblp"), []
    neo.item(data.graph("karate"))
    for threshold, paper in _TABLE_3.items():
        cover, seconds = timed(partial(neo.item, graph, threshold))
        nmi = neo.metrics.nmi(cover, dblp_truth("all"), form="lancichinetti")
        row = {"threshold": threshold, "clusters": cover.k, "NMI": nmi, "paper's NMI": paper[0]}
        covered = {"covered": neo.metrics.coverage(cover), "paper's covered": paper[1]}
        rows.append(row | covered | {"seconds": seconds})
    show("pITEM on DBLP, against all 13,477 communities", rows)


def scaling() -> None:
    neo.item(data.graph("karate"))
    rows, last = [], None
    for n in (4_000, 40_000, 400_000):
        # Clusters of about 20 nodes, and 1.5 of them a node.
        graph = neo.datasets.overlapping_clusters(n, 3 * n // 40, 20 / n, 0.5)[
            0
        ].largest_component()
        cover, seconds = timed(partial(neo.item, graph), repeats=3 if n < 100_000 else 2)
        row = {"edges": graph.n_edges, "clusters": cover.k, "seconds": seconds}
        rows.append(row | {"times the last": seconds / last if last else ""})
        last = seconds
    show("ITEM on random overlapping clusters", rows)


if __name__ == "__main__":
    main(dblp, scaling)
