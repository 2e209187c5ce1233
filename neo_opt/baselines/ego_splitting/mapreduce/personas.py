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
    Mail,
    Piece,
    Pieces,
    Rounds,
    Shards,
    each,
    mail,
    mirrored,
    starts,
    task,
)
from neo_opt.baselines.ego_splitting.partitioners import Partitioner
from neo_opt.baselines.ego_splitting.splitting import chosen, renumbered
from neo_opt.graph.rows import Rows, unsigned


def split(
    rounds: Rounds, labels: Shards, graph: Pieces, settings: Settings
) -> tuple[Shards, Pieces]:
    """The label of each persona's node, and the persona graph, numbered as on one machine."""
    if (
        settings.most is not None
        and max(rounds.ask(_most_neighbours, graph.shards)) > settings.most
    ):
        streams = settings.cap_stream + rounds.entry_bounds(graph)[:-1]
        keep = each(partial(_chosen, settings.most), graph.shards, streams)
        capped = each(_selected, graph.shards, keep, mirrored(graph, keep))
        graph = Pieces(rounds.keep(capped), graph.bounds)

    streams = settings.local_stream + rounds.entry_bounds(graph)[:-1]
    split_egos = partial(_split_egos, settings.local)
    met = rounds.keep(each(split_egos, graph.shards, _triangles(graph), streams))
    bounds = starts(rounds.ask(_count, met))
    ends = each(np.add, met, bounds[:-1])
    pieces = each(Piece.of, bounds[:-1], bounds[1:], ends, mirrored(graph, ends))
    names = each(_names, graph.shards, labels, met)
    return rounds.keep(names), Pieces(rounds.keep(pieces), bounds)


def _most_neighbours(piece: Piece) -> int:
    return int(np.diff(piece.indptr).max(initial=0))


def _chosen(most: int, piece: Piece, stream: int) -> Bools:
    return chosen(piece.indptr, most, int(stream))


def _selected(piece: Piece, here: Bools, there: Bools) -> Piece:
    return Piece(piece.first, starts(here & there)[piece.indptr], piece.targets[here & there])


def _triangles(graph: Pieces) -> list[Shards]:
    """For each shard, lists that hold all the triangles at its nodes.

    Each triple of shards meets in one task, which gets only the edges between them.
    """
    count = len(graph.shards)
    upward = each(partial(_upward, graph.bounds), graph.shards)
    block = {
        (i, j): task(getitem, upward[i], j)
        for i, j in combinations_with_replacement(range(count), 2)
    }
    lists: list[list] = [[] for _ in range(count)]
    for i, j, k in combinations_with_replacement(range(count), 3):
        found = task(_between, block[i, j], block[i, k], block[j, k])
        for shard in {i, j, k}:
            lists[shard].append(found)
    return list(lists)


def _upward(bounds: Ints, piece: Piece) -> Mail:
    rising = piece.sources < piece.targets
    return mail(bounds, piece.targets[rising], piece.sources[rising])


def _between(first: Columns, second: Columns, third: Columns) -> Ints:
    """The triangles u < v < w with (u, v), (u, w) and (v, w) in these blocks, a row each."""
    (v, u), (w_of_u, sources_u), (w_of_v, sources_v) = first, second, third
    spans = _spans(sources_u, u), _spans(sources_v, v)
    return _closed(u, v, *spans[0], w_of_u, *spans[1], w_of_v)


def _spans(sources: Ints, nodes: Ints) -> tuple[Ints, Ints]:
    """Where the entries of each of these nodes begin and end in a block."""
    low, high = (nodes.min(), nodes.max()) if len(nodes) else (0, 0)
    indptr = np.searchsorted(sources, np.arange(low, high + 2))
    return indptr[nodes - low], indptr[nodes - low + 1]


@compiled
def _closed(
    u: Ints, v: Ints, from_u: Ints, to_u: Ints, of_u: Ints, from_v: Ints, to_v: Ints, of_v: Ints
) -> Ints:
    """For each edge (u, v), what two sorted rows share. Walking the shorter one tames hubs."""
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
    partitioner: Partitioner, piece: Piece, triangles: Sequence[Ints], stream: int
) -> Ints:
    """For each entry (u, v), the persona of u that meets v, counted from 0 in this shard."""
    n = len(piece.targets)
    ends = np.concatenate([_ego_edges(*piece, found) for found in triangles]).T
    nets = sparse.csr_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(n, n))
    nets = nets + nets.T
    parts = partitioner.parts(Rows.pattern(nets.indptr, nets.indices), piece.indptr, int(stream))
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


def _names(piece: Piece, labels: np.ndarray, personas: Ints) -> np.ndarray:
    owner = np.empty(_count(personas), np.int64)
    owner[personas] = piece.sources - piece.first
    return labels[owner]
