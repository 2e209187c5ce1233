"""Multilevel partitioning for low normalized cut, as in Graclus (Dhillon, Guan and Kulis 2007).

The graph is coarsened until its k nodes are the parts. On the way back, single nodes of each level
move to whichever neighbouring part raises Σ links(C, C) / vol(C) most.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._types import Ints
from neo_opt.graph.coarsening import Hierarchy, Level, coarsen

_SWEEPS = 8
# The coarsest levels matter most and cost least, so those below 16 nodes a part get several tries.
_NODES_A_PART, _TRIES = 16, 8


def partition(adjacency: sparse.csr_array, k: int, rng: np.random.Generator) -> Ints:
    """The part of each node, among k non-empty parts of low normalized cut.

    No move makes a part large, but coarsening can: one of several components may stay whole.
    """
    n = adjacency.shape[0]
    cap = min(3 * n // k, 3 * n // 4)
    return split(Level.of(adjacency), k, cap, rng)[0].astype(np.int64)


def split(
    level: Level, k: int, cap: int, rng: np.random.Generator, spare: int = 0
) -> tuple[Ints, float]:
    """The part of each node, among `k` non-empty parts, and the sum of their scores.

    No move takes a part past `cap` original nodes. Further tries may cost as much as a graph of
    `spare` edges would.
    """
    upper = coarsen(level, _NODES_A_PART * k, rng)
    small = upper.levels[-1]
    tries = min(max((len(level.links) + spare) // (len(small.links) + 1), 1), _TRIES)
    attempts = (refine(coarsen(small, k, rng), np.arange(k), k, cap) for _ in range(tries))
    parts, _ = max(attempts, key=lambda attempt: attempt[1])
    return refine(upper, parts, k, cap)


def refine(hierarchy: Hierarchy, parts: Ints, k: int, cap: int) -> tuple[Ints, float]:
    """Carry parts from the coarsest level to the finest, moving nodes at each."""
    parts = parts.astype(np.uint32)
    score = _move_nodes(hierarchy.levels[-1], parts, k, cap)
    for level, parent in zip(hierarchy.levels[-2::-1], hierarchy.parents[::-1], strict=True):
        parts = parts[parent]
        score = _move_nodes(level, parts, k, cap)
    return parts, score


@compiled
def _move_nodes(level: Level, parts: Ints, k: int, cap: int) -> float:
    """Sweep over the nodes with a neighbour that has moved. Returns the sum of the scores."""
    indptr, indices, links = level.indptr, level.indices, level.links
    inner, volumes, sizes = np.zeros(k), np.zeros(k), np.zeros(k, np.int64)
    waiting = np.zeros(len(parts), np.bool_)
    for node, part in enumerate(parts):
        inside, borders = level.inner[node], False
        for edge in range(indptr[node], indptr[node + 1]):
            same = parts[indices[edge]] == part
            inside += links[edge] * same
            borders |= not same
        waiting[node] = borders
        inner[part] += inside
        volumes[part] += level.volumes[node]
        sizes[part] += level.sizes[node]

    toward, near = np.zeros(k), np.empty(k + 1, np.uint32)
    for _ in range(_SWEEPS):
        for node, home in enumerate(parts):
            loop, volume, size = level.inner[node], level.volumes[node], level.sizes[node]
            if not waiting[node] or sizes[home] == size or volumes[home] <= volume:
                continue
            waiting[node], reached = False, 0
            for edge in range(indptr[node], indptr[node + 1]):
                part = near[reached] = parts[indices[edge]]
                reached += toward[part] == 0
                toward[part] += links[edge]
            left = inner[home] - 2 * toward[home] - loop
            best, joined = home, 0.0
            most = inner[home] / volumes[home] - left / (volumes[home] - volume) + 1e-13
            for part in near[:reached]:
                grown = inner[part] + 2 * toward[part] + loop
                gain = grown / (volumes[part] + volume) - inner[part] / volumes[part]
                if gain > most and part != home and sizes[part] + size <= cap:
                    best, joined, most = part, grown, gain
                toward[part] = 0
            if best != home:
                parts[node], inner[home], inner[best] = best, left, joined
                volumes[home] -= volume
                volumes[best] += volume
                sizes[home] -= size
                sizes[best] += size
                for edge in range(indptr[node], indptr[node + 1]):
                    waiting[indices[edge]] = True

    score = 0.0
    for part in range(k):
        score += inner[part] / volumes[part]
    return score
