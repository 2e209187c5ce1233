"""What the graph methods do alike: take in a graph, and hand back a cover."""

from typing import Any

import numpy as np
from scipy import sparse

from neo_opt._types import Ints, Labels
from neo_opt.errors import InputError, warn
from neo_opt.graph.core import Graph
from neo_opt.model.cover import Cover


def prepared(graph: Any, *, unweighted_method: str | None = None) -> Graph:
    """The graph with weights in a unit of their own, or without them for a method that has none."""
    graph = Graph.of(graph)
    if not graph.n_edges:
        raise InputError("the graph has no edges")
    if isolated := np.count_nonzero(np.diff(graph.adjacency.indptr) == 0):
        warn(f"{isolated:,} isolated node(s) stay unassigned")
    if graph.is_weighted and unweighted_method:
        warn(f"{unweighted_method} cannot use weights, so every edge counts 1")
    links = graph.adjacency
    if graph.is_weighted and not unweighted_method:
        # Rounding to 24 bits removes the last-digit noise of a change of unit, which breaks ties.
        unit = max(links.data.min(), links.data.max() * 1e-100)
        mantissa, exponent = np.frexp(np.maximum(links.data / unit, 1))
        weights = np.ldexp(mantissa.astype(np.float32), exponent, dtype=np.float64)
    elif (links.data == 1).all():
        return graph
    else:
        weights = np.ones(links.nnz)
    return Graph(
        sparse.csr_array((weights, links.indices, links.indptr), links.shape), graph.labels
    )


def groups(part: Ints) -> list[Ints]:
    """The ascending positions that hold each number from 0 up."""
    return np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])


def cover_of(clusters: list[Ints], labels: Labels) -> Cover:
    """The cover of these lists of positions. It empties `clusters`, to halve the peak of memory."""
    indptr = np.cumsum([0, *map(len, clusters)])
    index = np.int32 if indptr[-1] < 2**31 else np.int64
    rows, shape = np.concatenate(clusters, dtype=index), (len(labels), len(clusters))
    clusters.clear()
    matrix = sparse.csc_array((np.ones(len(rows), bool), rows, indptr.astype(index)), shape).tocsr()
    del rows
    return Cover(matrix, labels)
