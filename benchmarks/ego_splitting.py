"""Ego-splitting beside Epasto, Lattanzi and Paes Leme (2017), and against cdlib's."""

import numpy as np

import neo_opt as neo
from benchmarks import data
from benchmarks.communities import EGO_SPLITTING_TABLE_2, cpu_timed, dblp_truth, lfr, to_networkx
from benchmarks.measure import main, show


def quality() -> None:
    cases = {family: (lfr(family), paper) for family, paper in EGO_SPLITTING_TABLE_2.items()}
    cases["DBLP, top 5,000"] = [(data.graph("dblp"), dblp_truth("top5000"))], (0.1662, 0.1041)
    rows = []
    for name, (graphs, paper) in cases.items():
        pairs = [(neo.ego_split(graph), truth) for graph, truth in graphs]
        f1 = np.mean([neo.metrics.f_score(*pair, average="found") for pair in pairs])
        nmi = np.mean([neo.metrics.nmi(*pair) for pair in pairs])
        rows.append(
            {"graph": name, "F1": f1, "paper's F1": paper[0], "NMI": nmi, "paper's NMI": paper[1]}
        )
    show("Ego-splitting against known communities", rows)


def speed() -> None:
    from cdlib.algorithms import egonet_splitter

    peer = to_networkx(data.graph("HepPh"))
    neo.ego_split(data.graph("karate"))
    _, ours = cpu_timed(lambda: neo.ego_split(peer))
    found, theirs = cpu_timed(lambda: egonet_splitter(peer))
    row = {"ours, CPU s": ours, "cdlib, CPU s": theirs, "cdlib finished": found is not None}
    show("Ego-splitting on HepPh, both from a NetworkX graph", [row | {"ratio": theirs / ours}])


if __name__ == "__main__":
    main(quality, speed)
