"""Multilevel NEO-K-Means: beside METIS, on DBLP at the thesis's settings, and by size of input.

Name the parts to run: ``python -m benchmarks.multilevel metis dblp scaling``.
"""

import gzip
from functools import partial

import numpy as np
from scipy import sparse

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import allocated, main, peak_gigabytes, show, timed


def metis() -> None:
    """α = β = 0. Of METIS's k-way and recursive methods, the lower cut and the lower time count."""
    import pymetis

    rows = []
    for name, ks in (("HepPh", (2, 10, 100, 1000)), ("dblp", (2, 100, 1000, 25_000))):
        graph = data.graph(name)
        links = graph.adjacency
        lists = pymetis.CSRAdjacency(links.indptr.astype(np.int64), links.indices.astype(np.int64))
        degrees, repeats = np.diff(lists.adj_starts), 5 if name == "HepPh" else 1
        for k in ks:
            problem = neo.Problem.from_graph(graph, k)
            ours, seconds = timed(partial(neo.multilevel, problem), repeats)
            cuts, times = [], []
            for recursive, weights in ((False, None), (False, degrees), (True, degrees)):
                job = partial(pymetis.part_graph, k, lists, vweights=weights, recursive=recursive)
                found, took = timed(job, repeats)
                nodes = np.arange(problem.n)
                cover = sparse.csr_array((np.ones(problem.n), (nodes, found.vertex_part)))
                cuts.append(1 + problem.objective(cover) / len(np.unique(found.vertex_part)))
                times.append(took)
            rows.append(
                {
                    "graph": name,
                    "k": k,
                    "mean ncut": 1 + ours.objective / k,
                    "METIS": min(cuts),
                    "seconds": seconds,
                    "METIS seconds": min(times),
                    "ratio": seconds / min(times),
                    "largest part": ours.cover.sizes.max(),
                }
            )
    show("Partitions", rows)


def dblp() -> None:
    """The settings of Table 3.4 of Whang (2015), whose mean normalized cut is 0.188."""
    graph = data.graph("dblp")
    problem = neo.Problem.from_graph(graph, 25_000, 40, 0.0001)
    result, seconds = timed(partial(neo.multilevel, problem))
    peak = peak_gigabytes()
    with gzip.open(data.path("com-dblp/com-dblp.all.cmty.txt.gz"), "rt") as lines:
        truth = neo.Cover.from_clusters((map(int, line.split()) for line in lines), graph.labels)
    row = {
        "feasible": problem.is_feasible(result.cover),
        "mean ncut": 1 + result.objective / problem.k,
        "distinct": result.cover.n_distinct,
        "median size": np.median(result.cover.sizes),
        "largest": result.cover.sizes.max(),
        "F1": neo.metrics.f_score(result.cover, truth),
        "seconds": seconds,
        "peak GB": peak,
    }
    show("DBLP, k = 25,000, α = 40, β = 0.0001", [row])


def printed() -> None:
    """The refinement of the thesis beside ours."""
    rows = []
    for name, k, alpha in ("facebook1", 32, 3), ("HepPh", 100, 11):
        problem = neo.Problem.from_graph(data.graph(name), k, alpha)
        for refinement in "frontier", "printed":
            search = neo.Multilevel(refinement=refinement)
            result, seconds = timed(partial(neo.solve, problem, search=search, bound=False), 2)
            row = {"graph": name, "refinement": refinement, "mean ncut": 1 + result.objective / k}
            rows.append({**row, "distinct": result.cover.n_distinct, "seconds": seconds})
    show("The two refinements", rows)


def planted(n: int) -> neo.Graph:
    """Groups of 100 nodes with about 10 edges a node, a fifth of which go anywhere."""
    rng = np.random.default_rng(0)
    source = np.repeat(np.arange(n), 10)
    target = source // 100 * 100 + rng.integers(100, size=len(source))
    target = np.where(rng.random(len(source)) < 0.2, rng.integers(n, size=len(source)), target)
    shuffled = rng.permutation(n).astype(np.int32)
    ends = shuffled[source[source != target]], shuffled[target[source != target]]
    links = sparse.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(n, n))
    return neo.Graph.of(links + links.T)


def scaling() -> None:
    """Nodes, edges, k and memberships all grow tenfold.

    One product with the adjacency matrix, whose work is linear, shows what the caches add.
    """
    rows = []
    for n in (5_000, 50_000, 500_000):
        graph = planted(n)
        product = timed(partial(graph.adjacency.dot, np.ones(n)), 5)[1]
        row: dict[str, object] = {"nodes": n, "one product, ms": 1e3 * product}
        for alpha in (0, 1):
            job = partial(neo.multilevel, neo.Problem.from_graph(graph, n // 100, alpha))
            row[f"α = {alpha}, MB"] = allocated(job)[1]
            row[f"α = {alpha}, seconds"] = timed(job, 3 if n < 500_000 else 1)[1]
        rows.append(row)
    show("Planted groups, k = n / 100", rows)


if __name__ == "__main__":
    neo.multilevel(neo.Problem.from_graph(planted(1000), 10, 1))  # compiles
    main(dblp, metis, printed, scaling)
