"""The move table: the deltas of a block of points, with noise and penalties, and the best."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neo_opt._compiled import subroutine
from neo_opt._types import Floats, Ints
from neo_opt.primal.exchange.instance import DENSE_POINTS, KERNEL, PointData
from neo_opt.primal.exchange.penalties import Penalties, add_penalties, is_penalised
from neo_opt.primal.exchange.state import CoverState, change, delta, distance

BLOCK = 64

# The kinds of move. UNCOVER drops a point's last membership, and COVER adds its first.
DROP, UNCOVER, ADD, COVER = range(4)

# A point is known by its position in the sweep.
MOVE = np.dtype([("delta", "f8"), ("position", "i8"), ("cluster", "i8"), ("size", "i8")])

# The rows of `MoveTable.scratch`.
BEST_DROP, BEST_ADD, _SIGN, _WEIGHT, _NORM, _SCATTER, _SIZE, _SPREAD, _SINGLE = range(9)

_NOISE_PERIOD = 1 << 11


class MoveTable(NamedTuple):
    """What a sweep works with.

    Attributes
    ----------
    best_moves : records of shape (sizes, 4)
        For each size of point, the best move of each kind that the sweep has passed.
    best_swaps : records of shape (k, 2)
        Each penalised cluster's best drop and add without the penalties, which in a swap of one
        member for another may cancel.
    deltas : array with a row a cluster
        Those of the block of points in hand.
    noise, draw
        The noise on a move is an entry of a logistic table, which `draw` picks, times the root of
        the point's weight and the cluster's heat.
    """

    best_moves: NDArray[Any]
    best_swaps: NDArray[Any]
    deltas: Floats
    noise: Floats
    draw: Ints
    penalties: Penalties
    scratch: Floats

    @classmethod
    def of(cls, instance: PointData, state: CoverState, rng: np.random.Generator) -> MoveTable:
        """A table with no moves yet."""
        sizes = np.unique(instance.points["size"])
        best_moves = np.zeros((len(sizes), 4), MOVE)
        best_moves["size"] = sizes[:, None]
        return cls(
            best_moves,
            best_swaps=np.zeros((len(state.clusters), 2), MOVE),
            deltas=np.zeros((len(state.clusters) + 3, BLOCK)),
            noise=rng.logistic(size=_NOISE_PERIOD + BLOCK),
            draw=rng.integers(1 << 62, size=1),
            penalties=Penalties.of(instance, state, BLOCK),
            scratch=np.zeros((_SINGLE + 1, BLOCK)),
        )


@subroutine
def evaluate(
    instance: PointData, state: CoverState, table: MoveTable, points: Ints, position: int, c: int
) -> float:
    """The delta of one toggle now, with noise and penalties."""
    i, single = np.int64(points[position]), table.scratch[_SINGLE]
    noise = table.noise[_noise_start(table, position - position % BLOCK, c) + position % BLOCK]
    noise *= np.sqrt(instance.points[i].weight) * state.clusters[c].heat
    single[0] = delta(instance, state, i, c) + (-noise if state.inside[c, i] else noise)
    if is_penalised(instance, state, c):
        add_penalties(instance, state, table.penalties, points[position : position + 1], c, single)
    return single[0]


@subroutine
def evaluate_block(
    instance: PointData,
    state: CoverState,
    table: MoveTable,
    block: Ints,
    first: int,
    clusters: Ints,
) -> None:
    """As `evaluate`, for the positions from `first` on. Also finds each one's best drop and add."""
    state.tally[0].work += len(block) * (len(clusters) + 2) * instance.delta_work
    scratch = table.scratch
    for j in range(len(block)):
        point = instance.points[block[j]]
        scratch[_WEIGHT, j], scratch[_NORM, j] = point.weight, point.norm
        scratch[_SCATTER, j], scratch[_SIZE, j] = point.scatter, point.size
        scratch[_SPREAD, j] = np.sqrt(point.weight)
        scratch[BEST_DROP, j] = scratch[BEST_ADD, j] = np.inf
    for row in range(len(clusters)):
        c, deltas = clusters[row], table.deltas[row]
        cluster, inside, sums = state.clusters[c], state.inside[c], state.sums[c]
        size, volume, heat, norm = cluster.size, cluster.volume, cluster.heat, cluster.norm
        if instance.layout == KERNEL:
            for j in range(len(block)):
                deltas[j] = sums[block[j]]
            factor = 2 / volume
            for j in range(len(block)):
                deltas[j] = scratch[_NORM, j] + norm - factor * deltas[j]
        elif instance.layout != DENSE_POINTS:
            for j in range(len(block)):
                deltas[j] = distance(instance, state, np.int64(block[j]), c)
        elif row % 4 == 0:
            _four_distances(instance, state.sums, block, clusters, row, table.deltas)

        signs, weights, scatters = scratch[_SIGN], scratch[_WEIGHT], scratch[_SCATTER]
        sizes, spreads = scratch[_SIZE], scratch[_SPREAD]
        noise = table.noise[_noise_start(table, first, c) :]
        for j in range(len(block)):
            signs[j] = -1.0 if inside[block[j]] else 1.0
        for j in range(len(block)):
            rise = change(signs[j], deltas[j], weights[j], scatters[j], volume)
            rise += signs[j] * spreads[j] * heat * noise[j]
            deltas[j] = rise if size + signs[j] * sizes[j] > 0 else np.inf
        if is_penalised(instance, state, c):
            for j in range(len(block)):
                move = table.best_swaps[c, np.int64(signs[j] > 0)]
                if deltas[j] < move.delta:
                    point, count = instance.points[block[j]], state.counts[block[j]]
                    if point.low <= count + signs[j] <= point.high:
                        move.delta, move.position = deltas[j], first + j
            add_penalties(instance, state, table.penalties, block, c, deltas)
        drops, adds = scratch[BEST_DROP], scratch[BEST_ADD]
        for j in range(len(block)):
            drops[j] = np.fmin(drops[j], deltas[j] if signs[j] < 0 else np.inf)
            adds[j] = np.fmin(adds[j], deltas[j] if signs[j] > 0 else np.inf)


@subroutine
def _four_distances(
    instance: PointData, means: Floats, block: Ints, clusters: Ints, row: int, out: Floats
) -> None:
    """Dense points meet four clusters at once, for little more than the time of one."""
    a, b, c, d = row, row + 1, row + 2, row + 3
    count = len(clusters)
    mean_a, mean_b = means[clusters[a]], means[clusters[b % count]]
    mean_c, mean_d = means[clusters[c % count]], means[clusters[d % count]]
    for j in range(len(block)):
        first = instance.points[block[j]].first
        to_a = to_b = to_c = to_d = 0.0
        for column in range(np.uint64(instance.width)):
            x = instance.data[first + column]
            to_a, to_b = to_a + (x - mean_a[column]) ** 2, to_b + (x - mean_b[column]) ** 2
            to_c, to_d = to_c + (x - mean_c[column]) ** 2, to_d + (x - mean_d[column]) ** 2
        out[a, j], out[b, j], out[c, j], out[d, j] = to_a, to_b, to_c, to_d


@subroutine
def _noise_start(table: MoveTable, first: int, c: int) -> int:
    """Where in the table the noise of cluster c starts, for the positions from `first` on."""
    return (((c + 1) * (table.draw[0] >> 24) >> 20) + first) % _NOISE_PERIOD
