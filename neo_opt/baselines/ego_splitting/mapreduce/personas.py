"""Steps 1 to 3: two rounds build and partition the ego-nets, and one links the personas."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import combinations_with_replacement
from operator import getitem

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._types import Bools, Ints
from neo_opt.baselines.ego_splitting.framework import Settings
from neo_opt.baselines.ego_splitting.mapreduce.rounds import (
    Columns,
    Messages,
    Rounds,
    Shard,
    Sharded,
    ShardedGraph,
    addressed,
    each,
    mirrored,
    starts,
    task,
)
from neo_opt.baselines.ego_splitting.partitioners import Partitioner
from neo_opt.baselines.ego_splitting.splitting import renumbered, sampled_entries
from neo_opt.graph.rows import Rows, unsigned


def split(
    rounds: Rounds, labels: Sharded, graph: ShardedGraph, settings: Settings
) -> tuple[Sharded, ShardedGraph]:
    """The label of each persona's node, and the persona graph, numbered as on one machine."""
    most = settings.max_neighbours
    if most is not None and max(rounds.gather(_most_neighbours, graph.shards)) > most:
        streams = settings.cap_stream + rounds.entry_bounds(graph)[:-1]
        keep = each(partial(_sampled, most), graph.shards, streams)
        capped = each(_selected, graph.shards, keep, mirrored(graph, keep))
        graph = ShardedGraph(rounds.persist(capped), graph.bounds)

    streams = settings.local_stream + rounds.entry_bounds(graph)[:-1]
    split_egos = partial(_split_egos, settings.local)
    personas = rounds.persist(each(split_egos, graph.shards, _triangles(graph), streams))
    bounds = starts(rounds.gather(_count, personas))
    ends = each(np.add, personas, bounds[:-1])
    shards = each(Shard.of, bounds[:-1], bounds[1:], ends, mirrored(graph, ends))
    names = each(_names, graph.shards, labels, personas)
    return rounds.persist(names), ShardedGraph(rounds.persist(shards), bounds)


def _most_neighbours(shard: Shard) -> int:
    return int(np.diff(shard.indptr).max(initial=0))


def _sampled(most: int, shard: Shard, stream: int) -> Bools:
    return sampled_entries(shard.indptr, most, int(stream))


def _selected(shard: Shard, here: Bools, there: Bools) -> Shard:
    return Shard(shard.first, starts(here & there)[shard.indptr], shard.targets[here & there])


def _triangles(graph: ShardedGraph) -> list[Sharded]:
    """For each shard, lists that hold all the triangles at its nodes.

    Each triple of shards meets in one task, which gets only the edges between them.
    """
    count = len(graph.shards)
    upward = each(partial(_upward, graph.bounds), graph.shards)
    block = {
        (i, j): task(getitem, upward[i], j)
        for i, j in combinations_with_replacement(range(count), 2)
    }
    lists: list = [[] for _ in range(count)]
    for i, j, k in combinations_with_replacement(range(count), 3):
        found = task(_between, block[i, j], block[i, k], block[j, k])
        for shard in {i, j, k}:
            lists[shard].append(found)
    return lists


def _upward(bounds: Ints, shard: Shard) -> Messages:
    rising = shard.sources < shard.targets
    return addressed(bounds, shard.targets[rising], shard.sources[rising])


def _between(first: Columns, second: Columns, third: Columns) -> Ints:
    """The triangles u < v < w with (u, v), (u, w) and (v, w) in these blocks, a row each."""
    (v, u), (w_of_u, sources_u), (w_of_v, sources_v) = first, second, third
    spans = _spans(sources_u, u), _spans(sources_v, v)
    return _common_neighbours(u, v, *spans[0], w_of_u, *spans[1], w_of_v)


def _spans(sources: Ints, nodes: Ints) -> tuple[Ints, Ints]:
    """Where the entries of each of these nodes begin and end in a block."""
    low, high = (nodes.min(), nodes.max()) if len(nodes) else (0, 0)
    indptr = np.searchsorted(sources, np.arange(low, high + 2))
    return indptr[nodes - low], indptr[nodes - low + 1]


@compiled
def _common_neighbours(
    u: Ints, v: Ints, from_u: Ints, to_u: Ints, of_u: Ints, from_v: Ints, to_v: Ints, of_v: Ints
) -> Ints:
    """Intersect two sorted rows for each edge (u, v). Walking the shorter keeps hubs cheap."""
    found, count = np.empty((1024, 3), np.int64), 0
    for edge in range(len(u)):
        short, long = of_u[from_u[edge] : to_u[edge]], of_v[from_v[edge] : to_v[edge]]
        if len(long) < len(short):
            short, long = long, short
        while count + len(short) > len(found):
            found = np.concatenate((found, found))
        at, is_lopsided = 0, len(long) > 16 * len(short)
        for w in short:
            at = np.searchsorted(long, w) if is_lopsided else at
            while at < len(long) and long[at] < w:
                at += 1
            if at < len(long) and long[at] == w:
                found[count, 0], found[count, 1], found[count, 2] = u[edge], v[edge], w
                count += 1
    return found[:count].copy()


def _split_egos(
    partitioner: Partitioner, shard: Shard, triangles: Sequence[Ints], stream: int
) -> Ints:
    """For each entry (u, v), the persona of u that meets v, counted from 0 in this shard."""
    n = len(shard.targets)
    ends = np.concatenate([_ego_edges(*shard, found) for found in triangles]).T
    nets = sparse.csr_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(n, n))
    nets = nets + nets.T
    parts = partitioner.parts(Rows.pattern(nets.indptr, nets.indices), shard.indptr, int(stream))
    return renumbered(unsigned(parts)).astype(np.int64)


@compiled
def _ego_edges(first: int, indptr: Ints, targets: Ints, triangles: Ints) -> Ints:
    """Each corner of a triangle that lies in the shard joins two entries of its row."""
    edges, count = np.empty((3 * len(triangles), 2), np.int32), 0
    for corners in triangles:
        for corner in range(3):
            ego = corners[corner] - first
            if 0 <= ego < len(indptr) - 1:
                neighbours = targets[indptr[ego] : indptr[ego + 1]]
                for side in range(2):
                    other = corners[(corner + 1 + side) % 3]
                    edges[count, side] = indptr[ego] + np.searchsorted(neighbours, other)
                count += 1
    return edges[:count].copy()


def _count(personas: Ints) -> int:
    return int(personas.max(initial=-1)) + 1


def _names(shard: Shard, labels: np.ndarray, personas: Ints) -> np.ndarray:
    owner = np.empty(_count(personas), np.int64)
    owner[personas] = shard.sources - shard.first
    return labels[owner]
