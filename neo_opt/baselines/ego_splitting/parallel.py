"""Potts label propagation in which many nodes move at once, so that it can run in rounds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from neo_opt._compiled import compiled
from neo_opt._types import Bools, Ints
from neo_opt.baselines.ego_splitting.partitioners import Potts, scrambled
from neo_opt.graph.rows import Rows

BATCHES = 4
"""The steps of a sweep. Neighbours that move in the same step can chase each other."""


@dataclass(frozen=True)
class ParallelPotts(Potts):
    """`Potts` in a form that gives the same parts on one machine and on a cluster.

    A sweep deals the nodes into four batches by lot. Those of a batch move at once, each judging
    by the parts as they stood before. The parameters are those of `Potts`.

    References
    ----------
    Ronhovde and Nussinov (2010).

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> bow_tie = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 2)])
    >>> neo.ego_split(bow_tie, global_partitioner=neo.ParallelPotts()).overlaps()
    [2]
    """

    def parts(self, graphs: Rows, bounds: Ints, stream: int) -> Ints:
        """See `Partitioner`."""
        indptr, neighbours = graphs.indptr.astype(np.int64), graphs.indices
        part, waiting = np.arange(len(indptr) - 1), np.diff(indptr) > 0
        size = np.ones_like(part)
        for step in range(BATCHES * self.max_sweeps):
            if not waiting.any():
                break
            nodes = due(waiting, stream, step)
            entries, counts = entries_of(indptr, nodes)
            offers = offered(nodes, part[nodes], counts, part[neighbours[entries]])
            best = best_parts(*offers, size[offers[1]], nodes, float(self.penalty), stream, step)
            waiting[nodes] = moves = best != part[nodes]
            nodes, best = nodes[moves], best[moves]
            np.add.at(size, part[nodes], -1)
            np.add.at(size, best, 1)
            part[nodes] = best
            entries, counts = entries_of(indptr, nodes)
            told = neighbours[entries]
            waiting[told[part[told] != np.repeat(best, counts)]] = True
        return part


def entries_of(indptr: Ints, nodes: Ints) -> tuple[Ints, Ints]:
    """The entries of these rows end to end, and the number in each."""
    counts = indptr[nodes + 1] - indptr[nodes]
    shifts = np.repeat(indptr[nodes + 1] - np.cumsum(counts), counts)
    return shifts + np.arange(len(shifts)), counts


@compiled
def _lot(stream: int, node: int, sweep: int) -> np.uint64:
    return scrambled(scrambled(np.uint64(stream + node)) + np.uint64(sweep))


@compiled
def due(waiting: Bools, stream: int, step: int) -> Ints:
    """The waiting nodes whose batch moves in this step."""
    nodes, count = np.empty(len(waiting), np.int64), 0
    for v in range(len(waiting)):
        nodes[count] = v
        if waiting[v]:
            count += np.int64(_lot(stream, v, step // BATCHES) >> np.uint64(1)) % BATCHES == (
                step % BATCHES
            )
    return nodes[:count].copy()


@compiled
def offered(nodes: Ints, homes: Ints, counts: Ints, seen: Ints) -> tuple[Ints, Ints, Ints]:
    """The parts that each node may take, as row starts, parts and the node's links to them.

    `seen` has the parts of the nodes' neighbours, `counts` of them a node. A row begins with the
    node's home and the part named after it, which is its way out of a part that too many joined.
    """
    starts, end, read = np.zeros(len(nodes) + 1, np.int64), 0, 0
    parts = np.empty(len(seen) + 2 * len(nodes), np.int64)
    links = np.zeros(len(parts), np.int32)
    # An open hash table of places in `parts`. Places only rise, so old ones need no clearing.
    room = 8
    for count in counts:
        while room < 2 * count + 4:
            room *= 2
    table = np.full(room, -1, np.int64)
    for i in range(len(nodes)):
        mask = room - 1 if counts[i] > 250 else min(room, 512) - 1
        for j in range(-2, counts[i]):
            part = seen[read + j] if j >= 0 else homes[i] if j == -2 else nodes[i]
            slot = np.int64(scrambled(np.uint64(part)) & np.uint64(mask))
            while table[slot] >= starts[i] and parts[table[slot]] != part:
                slot = (slot + 1) & mask
            if table[slot] < starts[i]:
                table[slot], parts[end] = end, part
                end += 1
            links[table[slot]] += j >= 0
        starts[i + 1], read = end, read + counts[i]
    return starts, parts[:end].copy(), links[:end].copy()


@compiled
def best_parts(
    starts: Ints,
    parts: Ints,
    links: Ints,
    sizes: Ints,
    nodes: Ints,
    penalty: float,
    stream: int,
    step: int,
) -> Ints:
    """Each node's best offer, given the `sizes` of the parts offered. Ties are drawn by lot."""
    best = np.empty(len(nodes), np.int64)
    for i, v in enumerate(nodes):
        draw, most, luckiest = _lot(stream, v, step // BATCHES), -np.inf, np.uint64(0)
        for p in range(starts[i], starts[i + 1]):
            gain = links[p] - penalty * (sizes[p] - (p == starts[i]) - links[p])
            if gain >= most:
                luck = scrambled(draw ^ scrambled(np.uint64(stream + parts[p])))
                if gain > most or luck > luckiest:
                    best[i], most, luckiest = parts[p], gain, luck
    return best
