"""NEO-K-Means from centres, for points in few dimensions, with the single moves of Hartigan (1975).

A step looks only at the tiles that a centre has moved in reach of, and compares each with the
centres in its reach. So a descent after a local change is local too. All costs come from
differences, and far points take no digits from near ones.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from neo_opt._compiled import compiled, inlined, subroutine
from neo_opt._types import Bools, Floats, Ints, Members
from neo_opt.model.cover import memberships
from neo_opt.model.kernels import as_dense
from neo_opt.model.problem import Problem
from neo_opt.primal.assignment import Pairs, assign, fill_empty
from neo_opt.primal.repair import repair
from neo_opt.primal.tiles import TILE, Tiles
from neo_opt.primal.transport import suits_transport, transported
from neo_solvers import Clock

ROUNDING = 1e-12
"""The share of an objective that is no gain."""

_PATIENCE = 8.0  # a trial ends when so many steps like its last would not make it good enough
_SPARE = 1.5  # so many times the further pairs that the budget takes are kept in store

_TALLY = np.dtype(
    [
        ("pairs", "i8"),  # in store
        ("limit", "f8"),  # the store has all pairs that cost less
        ("nearest_limit", "f8"),  # as in `Assignment`
        ("extra_limit", "f8"),
        ("objective", "f8"),
        ("work", "f8"),  # in nominal nanoseconds
    ]
)


class State(NamedTuple):
    """The assignment to some centres. The next descent redoes only what its own centres change.

    Attributes
    ----------
    seen : array of shape (d, k)
        The centres to which the costs belong.
    volumes, scatters, is_stale : array of shape (k,)
        Each cluster's weight and cost, and whether those and its mean must be summed anew.
    reach, is_dirty : array of shape (tiles,)
        The squared distance within which a centre matters to a tile, and whether one has moved.
    points, clusters, costs, amounts : array
        The store of pairs, and the rows of each that are members. Pair i is point i with its
        nearest centre, and further pairs follow those.
    runners_up, runner_costs : array
        Each point's second nearest centre, and its cost there.
    scratch, lanes, near : array
        Room for the kernels, which allocate nothing.
    """

    seen: Floats
    volumes: Floats
    scatters: Floats
    is_stale: Bools
    reach: Floats
    is_dirty: Bools
    points: Ints
    clusters: Ints
    costs: Floats
    amounts: Floats
    runners_up: Ints
    runner_costs: Floats
    tally: NDArray[Any]
    scratch: Floats
    lanes: Floats
    near: Ints

    @classmethod
    def of(cls, tiles: Tiles, k: int) -> State:
        """A state that has seen no centres."""
        (count, d, _), n = tiles.coordinates.shape, len(tiles.counts)
        extra = tiles.total - tiles.covered
        room = n + int(min(2 * _SPARE * extra, n * k)) + TILE * k
        return cls(
            np.full((d, k), np.inf),
            np.ones(k),
            np.zeros(k),
            np.ones(k, bool),
            ((tiles.highs - tiles.lows) ** 2).sum(axis=0),
            np.ones(count, bool),
            np.arange(room, dtype=np.uint32),
            np.zeros(room, np.uint32),
            np.zeros(room),
            np.pad(tiles.counts, (0, room - n)),
            np.zeros(n, np.uint32),
            np.zeros(n),
            np.array([(n, np.inf if extra else -np.inf, np.inf, -np.inf, np.inf, 0)], _TALLY),
            np.empty((2, room)),
            np.empty((5, TILE)),
            np.empty(k, np.uint32),
        )

    @property
    def objective(self) -> float:
        """Where the last descent ended."""
        return float(self.tally["objective"][0])

    @property
    def spent(self) -> float:
        """The nominal seconds of all descents so far."""
        return 1e-9 * float(self.tally["work"][0])


def from_centres(problem: Problem, centres: Floats) -> Members:
    """The local optimum that NEO-K-Means and single moves reach from these k × d centres.

    They are in the coordinates of `problem.data`. Under sizes, loads and shares each assignment is
    an LP. The memberships meet the budgets, and are repaired to meet any constraint still broken.
    """
    balanced = problem.balanced()
    row = [int(balanced.kernel.diagonal().argmin())]
    scale = np.sqrt(problem.weights[row]) / np.sqrt(balanced.weights[row])
    given, centred = as_dense(problem.data[row]), as_dense(balanced.kernel.coordinates()[row])
    centres = (centres - given) * scale + centred
    if not suits_transport(problem, sizes=True):
        return repair(problem, local_optimum(Tiles.of(balanced), centres))
    squares = cdist(as_dense(balanced.kernel.coordinates()), centres, "sqeuclidean")
    costs, rng = balanced.weights[:, None] * squares, np.random.default_rng(0)
    others = replace(problem.constraints, min_size=1, max_size=problem.n, loads=(), shares=())
    nearest = repair(problem.subject_to(others), assign(costs, problem.budgets))
    return repair(problem, transported(balanced, rng, Clock(), members=nearest, costs=costs))


def local_optimum(tiles: Tiles, centres: Floats, work: float = np.inf) -> Members:
    """The memberships of all points after a descent, which ends when it has spent the work."""
    centres, k, before = np.array(centres, np.float64, order="C"), len(centres), np.inf
    state = State.of(tiles, k)
    while True:
        descend(tiles, state, centres, np.inf, 1e9 * work)
        taken = np.flatnonzero(state.amounts[: state.tally["pairs"][0]])
        points, clusters = state.points[taken], state.clusters[taken]
        fill_empty(Pairs(points, clusters, state.costs[taken]), k)
        moved = np.flatnonzero(clusters != state.clusters[taken])
        if not (len(moved) and state.objective < before and state.spent < work):
            return memberships(tiles.rows[points], clusters, (int(tiles.n), k))
        before, points = state.objective, points[moved]
        centres[clusters[moved]] = tiles.coordinates[points // TILE, :, points % TILE]


@compiled
def descend(tiles: Tiles, state: State, centres: Floats, goal: float, until: float) -> bool:
    """Move the centres until they rest, or until it is plain that they will miss the goal.

    The tally then has the objective. Returns False if its work has reached `until` before that.
    """
    tally, before, idle = state.tally[0], np.inf, 0
    _mark(tiles, state, centres)
    while True:
        _assign(tiles, state)
        tally.objective = objective = _average(tiles, state, centres)
        gain, before = before - objective, min(before, objective)  # so that no cycle goes on
        idle = 0 if gain > ROUNDING * objective else idle + 1
        if idle > 1 or objective - goal > _PATIENCE * gain:
            return True
        if tally.work >= until and gain < np.inf and not idle:
            return False
        _transfer(tiles, state, centres)
        if not _mark(tiles, state, centres):
            return True


@subroutine
def _mark(tiles: Tiles, state: State, centres: Floats) -> bool:
    """Note the centres that have moved, and the tiles in their reach. Says if there are any."""
    seen, gaps, (k, d), moved = state.seen, state.scratch[0], centres.shape, 0
    for c in range(k):
        shift = 0.0
        for axis in range(d):
            shift += (centres[c, axis] - seen[axis, c]) ** 2
        if shift > 0 and not state.volumes[c] * shift < ROUNDING**1.5 * state.scatters[c]:
            state.is_stale[c], moved = True, moved + 1
            for _ in range(2):  # where it was, and where it is
                _gaps(tiles.lows, tiles.highs, seen, seen, c, gaps)
                for tile in range(len(state.reach)):
                    state.is_dirty[tile] |= gaps[tile] <= state.reach[tile]
                for axis in range(d):
                    seen[axis, c] = centres[c, axis]
    state.tally[0].work += 2 * k * d + moved * (50 + len(state.reach) * d)
    return moved > 0


@inlined
def _gaps(lows: Floats, highs: Floats, low: Floats, high: Floats, box: int, gaps: Floats) -> None:
    """The squared distance of each box of `lows` and `highs` from one of `low` and `high`."""
    for i in range(lows.shape[1]):
        gaps[i] = 0
    for axis in range(len(lows)):
        start, end = low[axis, box], high[axis, box]
        for i in range(lows.shape[1]):
            gaps[i] += max(lows[axis, i] - end, start - highs[axis, i], 0.0) ** 2


@subroutine
def _assign(tiles: Tiles, state: State) -> None:
    """The assignment step, for the centres that have been seen."""
    tally, n, extra = state.tally[0], len(tiles.counts), tiles.total - tiles.covered
    while True:
        held = _prune(tiles, state, np.inf)
        for tile in range(len(state.reach)):
            if state.is_dirty[tile]:
                held += _scan(tiles, state, tile)
                state.is_dirty[tile] = False
                if held > 2 * _SPARE * extra:
                    held = _prune(tiles, state, np.ceil(_SPARE * extra))
        if held >= extra or tally.limit == np.inf:
            break
        tally.limit = np.inf
        for tile in range(len(state.reach)):
            state.is_dirty[tile] = True
    if tiles.covered < tiles.n:
        tally.nearest_limit = _take(tiles, state, 0, n, tiles.covered, tally.nearest_limit)
    if extra:
        tally.extra_limit = _take(tiles, state, n, tally.pairs, extra, tally.extra_limit)
    if tally.extra_limit > tally.nearest_limit:  # fewer points stay out than may
        limit = _take(tiles, state, 0, tally.pairs, tiles.total, tally.nearest_limit)
        tally.nearest_limit = tally.extra_limit = limit
    if extra or tiles.covered < tiles.n:
        for c in range(len(state.is_stale)):
            state.is_stale[c] = True


@subroutine
def _scan(tiles: Tiles, state: State, tile: int) -> float:
    """Store the tile's pairs, and return the count of those beside each point's nearest."""
    block, gaps, tally, lanes = (
        tiles.coordinates[tile],
        state.scratch[0],
        state.tally[0],
        state.lanes,
    )
    distances, first, second, closest, runner = lanes[0], lanes[1], lanes[2], lanes[3], lanes[4]
    (d, size), k, start = block.shape, len(state.near), tile * TILE
    weights, offsets = tiles.weights[start:], tiles.offsets[start:]
    for i in range(size):
        first[i] = second[i] = np.inf
        closest[i] = runner[i] = 0
    _gaps(state.seen, state.seen, tiles.lows, tiles.highs, tile, gaps)
    done, reach, count = -1.0, state.reach[tile], 0
    while reach > done:  # the former reach is a guess, after which the true one is known
        known = count
        for c in range(k):
            if gaps[c] <= reach and gaps[c] > done:
                state.near[count], count = c, count + 1
        for c in state.near[known:count]:
            for i in range(size):
                distances[i] = 0
            for axis in range(d):
                centre = state.seen[axis, c]
                for i in range(size):
                    distances[i] += (block[axis, i] - centre) ** 2
            for i in range(size):
                new, least, label = distances[i], first[i], closest[i]
                loser, lost = (least, label) if new < least else (new, float(c))
                first[i], closest[i] = (new, float(c)) if new < least else (least, label)
                runner[i] = lost if loser < second[i] else runner[i]
                second[i] = loser if loser < second[i] else second[i]
        done, reach = reach, 0.0
        for i in range(size):
            reach = max(reach, second[i])
        if tally.limit > 0:
            for i in range(size):
                reach = max(reach, tally.limit / weights[i])
    state.reach[tile], held, stored = reach, 0.0, tally.pairs
    clusters, costs, limit = state.clusters[start:], state.costs[start:], tally.limit
    runners_up, runner_costs = state.runners_up[start:], state.runner_costs[start:]
    for i in range(size):
        costs[i] = offsets[i] + weights[i] * first[i]
        runners_up[i], runner_costs[i] = runner[i], offsets[i] + weights[i] * second[i]
    for i in range(size):
        if clusters[i] != closest[i]:
            state.is_stale[clusters[i]] = state.is_stale[int(closest[i])] = True
            clusters[i] = closest[i]
        if runner_costs[i] <= limit and tiles.counts[start + i]:
            for c in state.near[:count]:
                distance = 0.0
                for axis in range(d):
                    distance += (block[axis, i] - state.seen[axis, c]) ** 2
                cost = offsets[i] + weights[i] * distance
                if cost <= limit and c != clusters[i]:
                    pair, tally.pairs = tally.pairs, tally.pairs + 1
                    state.points[pair], state.clusters[pair], state.costs[pair] = start + i, c, cost
                    held += tiles.counts[start + i]
    tally.work += 150 + k * (1 + d / 4) + count * (20 + 6 * d) + 30 * (tally.pairs - stored)
    return held


@subroutine
def _prune(tiles: Tiles, state: State, most: float) -> float:
    """Drop the further pairs of dirty tiles, and all past the `most` cheapest. Counts the rest."""
    tally, n = state.tally[0], len(tiles.counts)
    if most < np.inf:
        tally.limit = _take(tiles, state, n, tally.pairs, most, tally.limit)
    held, pairs, tally.pairs = 0.0, tally.pairs, n
    for pair in range(n, pairs):
        point, kept = state.points[pair], tally.pairs
        if not state.is_dirty[point // TILE] and (most == np.inf or state.amounts[pair]):
            state.points[kept], state.clusters[kept] = point, state.clusters[pair]
            state.costs[kept], tally.pairs = state.costs[pair], kept + 1
            held += tiles.counts[point]
    return held


@subroutine
def _take(tiles: Tiles, state: State, start: int, stop: int, budget: float, pivot: float) -> float:
    """Spend the budget on the cheapest of these pairs, and return the cost at which it runs out.

    This is a selection by weight. Its first pivot is a guess at the answer.
    """
    costs, amounts, points = state.costs[start:stop], state.amounts[start:], state.points[start:]
    values, counts, size = state.scratch[0], state.scratch[1], len(costs)
    for i in range(size):
        values[i] = costs[i]
        counts[i] = amounts[i] = tiles.counts[points[i]]
    state.tally[0].work += 6 * size
    while size:
        below, equal, kept = 0.0, 0.0, np.uint64(0)
        for i in range(size):
            below += counts[i] * (values[i] < pivot)
            equal += counts[i] * (values[i] == pivot)
        if below < budget <= below + equal:
            budget -= below
            for i in range(len(costs)):
                if costs[i] >= pivot:
                    amounts[i] = min(amounts[i], budget) if costs[i] == pivot else 0
                    budget -= amounts[i]
            return pivot
        is_lower = budget <= below
        for i in range(size):
            value = values[i]
            values[kept], counts[kept] = value, counts[i]
            kept += np.uint64(value < pivot if is_lower else value > pivot)
        budget, size = budget if is_lower else budget - below - equal, int(kept)
        pivot = values[size * 5 // 13]
    return np.inf


@subroutine
def _average(tiles: Tiles, state: State, centres: Floats) -> float:
    """Sum the stale clusters anew, and return the objective. An empty one keeps its centre."""
    tally, count = state.tally[0], 0
    for c in range(len(centres)):
        if state.is_stale[c]:
            state.volumes[c] = state.scatters[c] = 0
    for pair in range(tally.pairs):
        c, amount = state.clusters[pair], state.amounts[pair]
        if state.is_stale[c] and amount:
            point, count = state.points[pair], count + 1
            scatter = _join(tiles, state, centres, point, c, amount * tiles.weights[point])
            state.scatters[c] += scatter + amount * tiles.offsets[point]
    objective = 0.0
    for scatter in state.scatters:
        objective += scatter
    tally.work += tally.pairs + count * (4 + centres.shape[1])
    return objective


@inlined
def _join(tiles: Tiles, state: State, centres: Floats, point: int, c: int, weight: float) -> float:
    """Add so much of a point to a cluster, and return the rise of its scatter."""
    volume, distance = state.volumes[c], 0.0
    share, state.volumes[c] = weight / (volume + weight), volume + weight
    for axis in range(centres.shape[1]):
        x = tiles.coordinates[point // TILE, axis, point % TILE]
        step = x - centres[c, axis]
        centres[c, axis] = centres[c, axis] + share * step if volume else x
        distance += step * step
    return share * volume * distance if volume else 0.0


@subroutine
def _transfer(tiles: Tiles, state: State, centres: Floats) -> None:
    """Move the means as if each point went to its runner-up, where that gains because they move.

    Such a point is then nearer to the runner-up, so the next assignment completes the move.
    """
    tally, count = state.tally[0], 0
    for point in range(len(tiles.counts)):
        a, b = state.clusters[point], state.runners_up[point]
        if not (state.is_stale[a] or state.is_stale[b]):
            continue
        weight, count = state.amounts[point] * tiles.weights[point], count + 1
        rest = state.volumes[a] - weight
        odds = state.volumes[b] / (state.volumes[b] + weight) * rest / state.volumes[a]
        if (
            state.costs[point] > odds * state.runner_costs[point]
            and state.runner_costs[point] > tally.extra_limit
            and rest > 1e-6 * weight > 0
        ):
            gain = 0.0
            for axis in range(centres.shape[1]):
                x = tiles.coordinates[point // TILE, axis, point % TILE]
                gain += (x - centres[a, axis]) ** 2 - odds * (x - centres[b, axis]) ** 2
            if gain > 0:
                _join(tiles, state, centres, point, a, -weight)
                _join(tiles, state, centres, point, b, weight)
    for c in range(len(centres)):
        state.is_stale[c] = False
    tally.work += len(tiles.counts) + 3 * count
