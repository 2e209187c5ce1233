"""NISE's seeding strategies (Whang, Gleich and Dhillon 2016, §3.2).

Each takes a connected graph and returns positions of nodes.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._types import Floats, Ints
from neo_opt.graph.coarsening import Hierarchy, Level, coarsen
from neo_opt.graph.partitioning import refine
from neo_opt.graph.rows import Rows, entry_rows, row
from neo_opt.graph.triangles import EgoNets


def spread_hubs(adjacency: sparse.csr_array, k: int, rng: np.random.Generator) -> Ints:
    """An independent set, by falling degree. Ties with the kth seed are taken too."""
    degrees = adjacency.sum(axis=1)
    return _independent(Rows.of(adjacency), degrees, np.argsort(-degrees, kind="stable"), k)


def graclus_centres(adjacency: sparse.csr_array, k: int, rng: np.random.Generator) -> Ints:
    """The centres of 2^round(log₂ k) parts, the number that the authors' bisections leave.

    Only single nodes are moved between parts. Moving coarse ones too would lower the cut by
    making most parts small and peripheral, and their centres would grow into small communities.
    """
    n, finest = adjacency.shape[0], Level.of(adjacency)
    count, part = min(2 ** round(math.log2(k)), n), np.arange(n)
    for parent in coarsen(finest, count, rng).parents:
        part = parent[part]
    return centres(adjacency, refine(Hierarchy([finest], []), part, count, 3 * n // count)[0])


def centres(adjacency: sparse.csr_array, part: Ints) -> Ints:
    """The nodes nearest to the centroid of their part, ties included, in the kernel with σ = 1."""
    rows, degrees = entry_rows(adjacency), adjacency.sum(axis=1)
    links = np.bincount(rows, adjacency.data * (part[rows] == part[adjacency.indices]), len(part))
    # The distance (4) of the paper, less the terms that are the same throughout a part.
    distance = (1 - 2 * links / np.bincount(part, degrees)[part]) / degrees
    nearest = np.full(part.max() + 1, np.inf)
    np.minimum.at(nearest, part, distance)
    return np.flatnonzero(distance == nearest[part])


def locally_minimal(adjacency: sparse.csr_array, k: int, rng: np.random.Generator) -> Ints:
    """The k best nodes whose neighbourhood has no more conductance than any neighbour's."""
    degrees = adjacency.sum(axis=1)
    volume = degrees + (adjacency > 0) @ degrees
    cut = volume - 2 * (degrees + EgoNets.of(adjacency).weights())
    smaller = np.minimum(volume, degrees.sum() - volume)
    proper = (np.diff(adjacency.indptr) < len(degrees) - 1) & (smaller > 0)
    conductance = np.divide(cut, smaller, out=np.ones(len(cut)), where=proper)
    around = np.minimum.reduceat(conductance[adjacency.indices], adjacency.indptr[:-1])
    seeds = np.flatnonzero(conductance <= around)
    return seeds[np.argsort(conductance[seeds], kind="stable")[:k]]


def random(adjacency: sparse.csr_array, k: int, rng: np.random.Generator) -> Ints:
    """k different nodes."""
    return rng.permutation(adjacency.shape[0])[:k]


STRATEGIES: dict[str, Callable[[sparse.csr_array, int, np.random.Generator], Ints]] = {
    strategy.__name__: strategy
    for strategy in (spread_hubs, graclus_centres, locally_minimal, random)
}


@compiled
def _independent(graph: Rows, degrees: Floats, order: Ints, k: int) -> Ints:
    marked = np.zeros(len(order), np.bool_)
    seeds, count = np.empty(len(order), np.int64), 0
    for v in order:
        if count >= k and degrees[v] < degrees[seeds[count - 1]]:
            break
        if not marked[v]:
            seeds[count] = v
            count += 1
            for w in row(graph, v):
                marked[w] = True
    return seeds[:count]
