"""PageRank on DBLP at an L1 error of 1e-6: against NetworKit and igraph, and variant by variant."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import sparse

import neo_opt as neo
from benchmarks import data
from benchmarks.communities import to_networkit
from benchmarks.measure import main, show, timed
from neo_opt._types import Floats
from neo_opt.graph.pagerank import METHODS

_TOL = 1e-6


def peers() -> None:
    import igraph
    import networkit

    graph = data.graph("dblp")
    as_igraph = igraph.Graph(graph.n_nodes, np.column_stack(sparse.triu(graph.adjacency).coords))
    as_networkit = to_networkit(graph)

    def by_networkit(tol: float) -> Floats:
        ranking = networkit.centrality.PageRank(as_networkit, 0.85, tol)
        ranking.norm = networkit.centrality.Norm.L1_NORM
        return ranking.run().scores()

    runs = {
        "ours, from a Graph": lambda: neo.pagerank(graph, tol=_TOL),
        "ours, from a SciPy matrix": lambda: neo.pagerank(graph.adjacency, tol=_TOL),
        "NetworKit": _loosest(by_networkit),
        "igraph (PRPACK)": as_igraph.pagerank,
        "SciPy power iteration": _loosest(_power),
    }
    rows = []
    for name, run in runs.items():
        scores, seconds = timed(run, repeats=7 if name.startswith("ours") else 3)
        rows.append({"program": name, "seconds": seconds, "L1 error": _error(scores)})
    best = min(row["seconds"] for row in rows[2:4])
    show("PageRank on DBLP", [row | {"speed-up": best / row["seconds"]} for row in rows])


def variants() -> None:
    rows = []
    for method in METHODS:
        neo.pagerank(data.graph("karate"), method=method)
        rank = partial(neo.pagerank_run, data.graph("dblp"), tol=_TOL, method=method)
        run, seconds = timed(rank, repeats=2)
        row = {"method": method, "million tasks": run.tasks / 1e6, "seconds": seconds}
        rows.append(row | {"L1 error": _error(run.scores), "its bound": run.error_bound})
    show("The variants on DBLP", rows)


def push() -> None:
    """By turns, since the speed of a second core varies from minute to minute."""
    rank = partial(neo.pagerank, data.graph("dblp"), tol=_TOL)
    methods = "power-iter", "dd-push"
    turns = [[timed(partial(rank, method=method))[1] for method in methods] for _ in range(12)]
    medians = np.median(turns[1:], axis=0)
    row = dict(zip(methods, medians, strict=True)) | {"speed-up": medians[0] / medians[1]}
    show("Median seconds of 11 turns on DBLP", [row])


def _loosest(solve: Callable[[float], Floats]) -> Callable[[], Floats]:
    """A peer at the loosest tolerance that keeps its true error within ours."""
    tolerances = _TOL * 2.0 ** -np.arange(0, 8, 0.5)
    return partial(solve, next(tol for tol in tolerances if _error(solve(tol)) <= _TOL))


def _power(tol: float) -> Floats:
    graph = data.graph("dblp")
    x, last = np.full(graph.n_nodes, 1 / graph.n_nodes), 0
    while np.abs(x - last).sum() > tol:
        x, last = 0.85 * (graph.adjacency @ (x / graph.degrees)) + 0.15 / graph.n_nodes, x
    return x


@cache
def _exact() -> Floats:
    return _power(1e-12)


def _error(scores: Floats) -> float:
    return float(np.abs(scores - _exact()).sum())


if __name__ == "__main__":
    main(peers, variants, push)
