"""Time and peak memory of the graph methods at 4.5 and at 45 million edges.

``python -m benchmarks.scale [METHOD ...] [--millions 4.5 45] [--graphs DIR]``
"""

import argparse
import multiprocessing
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import sparse

import neo_opt as neo
from benchmarks.measure import peak_gigabytes, show, timed

# The proportions of Myspace in Whang, Gleich and Dhillon (2016): 2 million nodes, 45 million
# edges and 15,000 seeds.
EDGES_A_NODE, EDGES_A_SEED = 22.5, 3000


def generated(edges: float) -> sparse.csr_array:
    """Four fifths of the edges lie in overlapping clusters of about 50 nodes. The rest join nodes
    drawn by a power law of exponent 3, which makes hubs and leaves nearly all in one component."""
    rng, n, size, density = np.random.default_rng(0), round(edges / EDGES_A_NODE), 50, 0.3
    clusters = round(0.8 * edges / (density * size**2 / 2))
    planted = neo.datasets.overlapping_clusters(n, clusters, size / n, density)[0].adjacency
    ends = rng.permutation(n).astype(np.int32)[
        (n * rng.random((2, int(edges / 5))) ** 2).astype(int)
    ]
    ends = ends[:, ends[0] != ends[1]]
    hubs = sparse.csr_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(n, n))
    return planted.astype(bool) + hubs + hubs.T


def _k(graph: neo.Graph) -> int:
    return int(float(f"{graph.n_edges / EDGES_A_SEED:.2g}"))


def _described(cover: neo.Cover) -> str:
    return f"{cover.k:,} clusters, {cover.matrix.nnz / 1e6:.1f} million memberships"


def nise(graph: neo.Graph) -> str:
    return _described(neo.nise(graph, _k(graph)))


def multilevel(graph: neo.Graph) -> str:
    result = neo.multilevel(neo.Problem.from_graph(graph, _k(graph), alpha=1))
    return _described(result.cover)


def ego_splitting(graph: neo.Graph) -> str:
    return _described(neo.ego_split(graph))


def pagerank(graph: neo.Graph) -> str:
    return f"the top score is {np.max(neo.pagerank(graph.adjacency, tol=1e-6)):.2g}"


METHODS = {method.__name__: method for method in (pagerank, ego_splitting, multilevel, nise)}


def write(edges: float, path: Path) -> None:
    sparse.save_npz(path, generated(edges), compressed=False)


def measure(name: str, path: Path) -> dict[str, object]:
    """The peak includes the graph. A small run first loads the compiled code."""
    warnings.simplefilter("ignore", neo.InputWarning)  # of a few isolated nodes
    METHODS[name](neo.Graph.of(generated(3e4)))
    links = sparse.load_npz(path)
    links.data = links.data.astype(float)
    graph, began = neo.Graph(links, range(links.shape[0])), time.process_time()
    found, seconds = timed(lambda: METHODS[name](graph))
    cpu, peak = time.process_time() - began, peak_gigabytes()
    return {
        "method": name,
        "edges": f"{graph.n_edges:,}",
        "seconds": seconds,
        "CPU seconds": cpu,
        "peak GB": peak,
        "CPU µs an edge": 1e6 * cpu / graph.n_edges,
        "bytes an edge": round(1e9 * peak / graph.n_edges),
        "result": found,
    }


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(METHODS))
    parser.add_argument("--millions", nargs="+", type=float, default=[4.5, 45], help="of edges")
    parser.add_argument("--graphs", type=Path, help="keep the generated graphs in this directory")
    arguments = parser.parse_args()
    if unknown := set(arguments.methods) - set(METHODS):
        parser.error(f"no method {unknown.pop()!r}; there are {', '.join(METHODS)}")
    with tempfile.TemporaryDirectory() as scratch:
        for millions in arguments.millions:
            path = (arguments.graphs or Path(scratch)) / f"scale-{millions:g}.npz"
            if not path.exists():
                in_fresh_process(write, 1e6 * millions, path)
            rows = [in_fresh_process(measure, name, path) for name in arguments.methods or METHODS]
            show(f"{millions:g} million edges", rows)
