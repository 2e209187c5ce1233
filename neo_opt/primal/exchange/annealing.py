"""Sweeps over the points, which exchange memberships while that lowers the objective.

Dropping (i, c) and adding (j, c′) keeps the budgets. There are (nk)² such exchanges, but the best
is made of the best drop and the best add. So a sweep remembers the best moves that it has passed,
and makes two of them whenever they gain together. Noise on the deltas, redrawn for each sweep and
fading to nothing, turns this descent into annealing (the noising method of Charon and Hudry 1993).
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from neo_opt._compiled import inlined, subroutine
from neo_opt._types import Floats, Ints
from neo_opt.primal.exchange.instance import PointData
from neo_opt.primal.exchange.penalties import update_penalties
from neo_opt.primal.exchange.state import CoverState, toggle
from neo_opt.primal.exchange.table import (
    ADD,
    BEST_ADD,
    BEST_DROP,
    BLOCK,
    COVER,
    DROP,
    UNCOVER,
    MoveTable,
    evaluate,
    evaluate_block,
)

ROUNDING = 1e-12
"""A gain below this share of the clusters' costs is rounding error."""

# An exchange is the position and the cluster of a drop, and those of an add. Either may be absent.
Exchange: TypeAlias = tuple[int, int, int, int]
_NONE = -1

_GROWTH = 1.5  # of the penalty on a load that is out of range, in each cold sweep


@inlined
def anneal(
    instance: PointData,
    state: CoverState,
    table: MoveTable,
    points: Ints,
    clusters: Ints,
    temperatures: Floats,
    target: float,
) -> bool:
    """Sweep these points and clusters once at each temperature, and say if the descent is over.

    It is over when a cold sweep gains nothing and all is met, or gains too little for there to be
    hope of beating the objective `target`.
    """
    tally, drops, adds = state.tally[0], table.scratch[BEST_DROP], table.scratch[BEST_ADD]
    objective, growth, cold_sweeps, met_sweeps = 0.0, 1.0, 0, 0
    for sweep in range(len(temperatures) + 1):
        before, objective, tol = objective, 0.0, 0.0
        for c in range(len(state.clusters)):
            objective += state.clusters[c].cost
            tol += ROUNDING * (abs(state.clusters[c].cost) + instance.least_scale)
        progress = abs(before - objective)
        # Penalties that moved nothing may be far too low, and then grow ever faster.
        if cold_sweeps:
            growth = growth * growth if progress == 0 and 1 < growth < 1e20 else _GROWTH
        table.draw[0] = (table.draw[0] * 6364136223846793005 + 1) & ((1 << 62) - 1)
        is_met = update_penalties(instance, state, table.penalties, clusters, sweep > 0, growth)
        if tally.surplus or tally.room < 0 or tally.strays:
            met_sweeps = 0
        elif cold_sweeps:
            met_sweeps = met_sweeps + 1 if is_met else 0
            is_hopeless = cold_sweeps > 1 and 10 * progress < objective - target
            if is_hopeless or (met_sweeps > 1 and progress <= tol):
                return True
        if sweep == len(temperatures):
            break

        cold_sweeps += temperatures[sweep] == 0
        for c in clusters:
            cluster = state.clusters[c]
            table.best_swaps[c, 0].delta = table.best_swaps[c, 1].delta = np.inf
            scale = abs(cluster.cost) + instance.least_scale
            cluster.heat = temperatures[sweep] * scale / cluster.size
        for rank in range(len(table.best_moves)):
            for kind in range(4):
                table.best_moves[rank, kind].delta = np.inf
        due = 0.0
        for position in range(len(points)):
            j, i = position % BLOCK, points[position]
            if j == 0:
                block = points[position : position + BLOCK]
                evaluate_block(instance, state, table, block, position, clusters)
                for c in clusters:
                    out, into = table.best_swaps[c, 0], table.best_swaps[c, 1]
                    if out.delta + into.delta < -tol:
                        out.delta = into.delta = np.inf
                        swap = out.position, c, into.position, c
                        _apply(instance, state, table, points, swap, tol)
            point, count = instance.points[i], state.counts[i]
            rank, kind = point.size_rank, UNCOVER if count == 1 else DROP
            if (
                not point.low <= count <= point.high
                or count == 0
                or drops[j] + adds[j] < -tol
                or (count > point.low and drops[j] < table.best_moves[rank, kind].delta)
                or (count < point.high and adds[j] < table.best_moves[rank, ADD].delta)
            ):
                exchange = _select(instance, state, table, clusters, i, position, tol)
                if max(exchange[1], exchange[3]) != _NONE:
                    _apply(instance, state, table, points, exchange, tol)
            # The budget is restored a little at a time, each time by the best move so far.
            if tally.surplus:
                due += 3 * abs(tally.surplus) / len(points)
                if due >= 1:
                    exchange = _towards_budget(state, table, position == len(points) - 1)
                    due *= not _apply(instance, state, table, points, exchange, tol)
    return False


@subroutine
def _select(
    instance: PointData,
    state: CoverState,
    table: MoveTable,
    clusters: Ints,
    i: int,
    position: int,
    tol: float,
) -> Exchange:
    """Enter point i's best drop and add in the table, and pick the best exchange if it gains."""
    j, source, sink = position % BLOCK, _NONE, _NONE
    drop, add = table.scratch[BEST_DROP, j], table.scratch[BEST_ADD, j]
    for row in range(len(clusters)):
        c, value = clusters[row], table.deltas[row, j]
        if value == (drop if state.inside[c, i] else add) and value < np.inf:
            source, sink = (c, sink) if state.inside[c, i] else (source, c)
    point, count, room = instance.points[i], state.counts[i], state.tally[0].room
    if count < point.low or (count == 0 and room < 0 and point.high):
        return position, _NONE, position, sink
    if count > point.high:
        return position, source, position, _NONE
    if (source == _NONE and drop < np.inf) or (sink == _NONE and add < np.inf):
        return position, _NONE, position, _NONE  # it has moved since its block was evaluated
    if drop + add < -tol:
        return position, source, position, sink

    best = table.best_moves[point.size_rank]
    out, into = best[UNCOVER if count == 1 else DROP], best[COVER if count == 0 else ADD]
    if count > point.low and drop < out.delta:
        out.delta, out.position, out.cluster = drop, position, source
    if count < point.high and add < into.delta:
        into.delta, into.position, into.cluster = add, position, sink
    out = best[UNCOVER if room >= point.size and best[UNCOVER].delta < best[DROP].delta else DROP]
    into = best[COVER if best[COVER].delta < best[ADD].delta else ADD]
    if best[UNCOVER].delta + best[COVER].delta < out.delta + into.delta:
        out, into = best[UNCOVER], best[COVER]
    if not out.delta + into.delta < -tol:
        return position, _NONE, position, _NONE
    out.delta = into.delta = np.inf
    return out.position, out.cluster, into.position, into.cluster


@subroutine
def _towards_budget(state: CoverState, table: MoveTable, may_overshoot: bool) -> Exchange:
    """The best single move, for its size, that brings the memberships nearer to their budget."""
    surplus, room = state.tally[0].surplus, state.tally[0].room
    best, least, first_kind = table.best_moves[0, 0], np.inf, DROP if surplus > 0 else ADD
    for rank in range(len(table.best_moves)):
        for kind in range(first_kind, first_kind + 2):
            move = table.best_moves[rank, kind]
            fits = move.size <= abs(surplus) or (may_overshoot and least == np.inf)
            if fits and move.delta < least * move.size and (kind != UNCOVER or room >= move.size):
                best, least = move, move.delta / move.size
    if least == np.inf:
        return 0, _NONE, 0, _NONE
    best.delta, position, c = np.inf, best.position, best.cluster
    return (position, c, position, _NONE) if surplus > 0 else (position, _NONE, position, c)


@subroutine
def _apply(
    instance: PointData,
    state: CoverState,
    table: MoveTable,
    points: Ints,
    exchange: Exchange,
    tol: float,
) -> bool:
    """Make a drop, an add, or both if they gain. Moves can be out of date, so check them again."""
    leaver, source, joiner, sink = exchange
    i, j, counts = np.int64(points[leaver]), np.int64(points[joiner]), state.counts
    drops, adds = source != _NONE, sink != _NONE
    if drops and adds and instance.points[i].size != instance.points[j].size:
        return False
    if not (drops and adds and i == j):  # a point that only changes clusters keeps its count
        point = instance.points[i]
        stays_covered = counts[i] > 1 or state.tally[0].room >= point.size or point.high == 0
        if drops and not (counts[i] > point.low and (stays_covered or (adds and counts[j] == 0))):
            return False
        if adds and counts[j] >= instance.points[j].high:
            return False
    if drops and not (
        state.inside[source, i] and state.clusters[source].size > instance.points[i].size
    ):
        return False
    if state.inside[sink, j] if adds else not drops:
        return False
    if drops and adds:
        drop = evaluate(instance, state, table, points, leaver, source)
        toggle(instance, state, i, source)
        adds = drop + evaluate(instance, state, table, points, joiner, sink) < -tol
    toggle(instance, state, j if adds else i, sink if adds else source)
    return True
