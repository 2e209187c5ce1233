"""Graph coarsening for multilevel clustering, as in Graclus (Dhillon, Guan and Kulis 2007).

Each level contracts groups of strongly linked nodes of the level before. Any set of coarse nodes
has the same cut and volume as the nodes that it stands for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._types import Floats, Ints
from neo_opt.graph.rows import unsigned

# A level that keeps more than this share of the nodes replaces the one before it.
_SHRINK = 0.75


class Level(NamedTuple):
    """A graph in CSR form, in which a set C scores links(C, C) / vol(C).

    Links are in single precision. That makes an entry 8 bytes, and breaks ties in the same way at
    any scale of the weights.

    Attributes
    ----------
    inner, volumes, sizes : arrays of shape (n,)
        For each node: links(v, v), vol(v) and the number of original nodes that it stands for.
    """

    indptr: Ints
    indices: Ints
    links: NDArray[np.float32]
    inner: Floats
    volumes: Floats
    sizes: Ints

    @classmethod
    def of(cls, adjacency: sparse.csr_array, *, by_degree: bool = True) -> Level:
        """The finest level, in units of the heaviest edge. Volumes are degrees, or else 1."""
        n, links = adjacency.shape[0], np.empty(adjacency.nnz, np.float32)
        np.divide(adjacency.data, adjacency.data.max(initial=0), out=links, casting="same_kind")
        np.maximum(links, 1e-30, out=links)
        indptr, volumes = unsigned(adjacency.indptr), np.ones(n)
        if by_degree:
            _fill_degrees(indptr, links, volumes)
        return cls(
            indptr, unsigned(adjacency.indices), links, np.zeros(n), volumes, np.ones(n, np.int64)
        )

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.volumes)


class Hierarchy(NamedTuple):
    """Levels from fine to coarse. Node v of level i is part of ``parents[i][v]`` in the next."""

    levels: list[Level]
    parents: list[Ints]

    def lifted(self, parts: Ints) -> list[Ints]:
        """A partition of the finest level, at every level. No merge may have crossed its parts."""
        lifted = [parts]
        for level, parent in zip(self.levels[1:], self.parents, strict=True):
            lifted.append(np.empty(level.n, parts.dtype))
            lifted[-1][parent] = lifted[-2]
        return lifted


def coarsen(
    level: Level,
    n: int,
    rng: np.random.Generator,
    parts: Ints | None = None,
    most: int | None = None,
) -> Hierarchy:
    """Coarsen to `n` nodes, by at most `most` levels. Only nodes of the same part merge."""
    levels = [level]
    parents: list[Ints] = []
    parts = np.zeros(level.n, dtype=np.uint32) if parts is None else parts
    while level.n > n and len(parents) != most:
        order = np.argsort(level.volumes * rng.uniform(1, 2, level.n))
        leaders, nodes = _match(level, order, parts, level.n - n), np.arange(level.n)
        if (leaders == nodes).all():
            leaders = _pair_smallest(level, parts, level.n - n)
        is_leader = leaders == nodes
        parent = (np.cumsum(is_leader, dtype=np.uint32) - 1)[leaders]
        level, parts = contract(level, parent), parts[is_leader]
        if parents and level.n > _SHRINK * levels[-1].n:
            levels[-1], parents[-1] = level, parent[parents[-1]]
        else:
            levels.append(level)
            parents.append(parent)
    return Hierarchy(levels, parents)


def contract(level: Level, parent: Ints) -> Level:
    """The graph with a node for each value of `parent`."""
    volumes = np.bincount(parent, level.volumes).astype(np.float64)
    sizes = np.bincount(parent, level.sizes).astype(np.int64)
    # NumPy asks the system for huge pages, and Numba does not.
    indices, links = np.empty(len(level.links), np.uint32), np.empty_like(level.links)
    indptr, inner = _contract_edges(level, parent, len(volumes), indices, links)
    for array in (indices, links):
        array.resize(indptr[-1], refcheck=False)
    return Level(indptr, indices, links, inner, volumes, sizes)


def gathered(level: Level, parts: Ints, rng: np.random.Generator) -> tuple[Level, Ints, Ints]:
    """The graph and its parts renumbered so that neighbours lie close in memory.

    That halves the time of a pass over large clusters. Also returns each node's former number.
    """
    upper = coarsen(contract(level, parts), 1, rng)
    numbers: Ints = np.zeros(1, np.uint32)
    for parent in reversed(upper.parents):
        numbers = _inverse(np.argsort(numbers[parent], kind="stable"))
    order = np.argsort(numbers[parts], kind="stable").astype(np.uint32)
    return contract(level, _inverse(order)), numbers[parts[order]], order


def _inverse(order: Ints) -> Ints:
    inverse = np.empty(len(order), np.uint32)
    inverse[order] = np.arange(len(order))
    return inverse


def _pair_smallest(level: Level, parts: Ints, merges: int) -> Ints:
    """Groups for when no edge can be contracted: the smallest nodes of a part pair up."""
    order = np.lexsort((level.sizes, parts))
    rank = np.arange(level.n) - np.searchsorted(parts[order], parts[order])
    second = np.flatnonzero(rank % 2)[:merges]
    leaders = np.arange(level.n)
    leaders[order[second]] = order[second - 1]
    return leaders


@compiled
def _fill_degrees(indptr: Ints, links: NDArray[np.float32], degrees: Floats) -> None:
    """The degree of each node that has an edge."""
    for node in range(len(degrees)):
        degree = 0.0
        for edge in range(indptr[node], indptr[node + 1]):
            degree += links[edge]
        if degree > 0:
            degrees[node] = degree


@compiled
def _match(level: Level, order: Ints, parts: Ints, merges: int) -> Ints:
    """Each node's group, by its representative. A lone node joins the most strongly linked group.

    Joining a group, and not only another single node, keeps stars from stalling the coarsening.
    """
    indptr, indices, links = level.indptr, level.indices, level.links
    leaders, volumes = np.empty(len(order), np.uint32), level.volumes.copy()
    for node in range(len(order)):
        leaders[node] = node
    alone = np.ones(len(order), np.bool_)
    for node in order:
        if merges == 0 or not alone[node]:
            continue
        best, strongest = -1, 0.0
        for edge in range(indptr[node], indptr[node + 1]):
            group = leaders[indices[edge]]
            strength = links[edge] / (volumes[node] + volumes[group])
            if strength > strongest and parts[group] == parts[node]:
                best, strongest = group, strength
        if best >= 0:
            leaders[node], alone[best] = best, False
            volumes[best] += volumes[node]
            merges -= 1
    return leaders


@compiled
def _contract_edges(
    level: Level, parent: Ints, n: int, indices: Ints, links: NDArray[np.float32]
) -> tuple[Ints, Floats]:
    """Sort the edges by group, reading them in order, and then merge those that are parallel."""
    starts, inner = np.zeros(n + 2, np.int64), np.zeros(n)
    for node, group in enumerate(parent):
        starts[group + 2] += level.indptr[node + 1] - level.indptr[node]
        inner[group] += level.inner[node]
    starts = np.cumsum(starts)
    for node, group in enumerate(parent):
        slot = starts[group + 1]
        for edge in range(level.indptr[node], level.indptr[node + 1]):
            indices[slot], links[slot] = parent[level.indices[edge]], level.links[edge]
            slot += 1
        starts[group + 1] = slot

    indptr, toward, end = np.zeros(n + 1, np.uint32), np.zeros(n), 0
    for group in range(n):
        for slot in range(starts[group], starts[group + 1]):
            toward[indices[slot]] += links[slot]
        inner[group] += toward[group]
        toward[group] = 0
        for other in indices[starts[group] : starts[group + 1]]:
            total, toward[other] = toward[other], 0
            indices[end], links[end] = other, total
            end += total > 0
        indptr[group + 1] = end
    return indptr, inner
