"""Sizes, Jaccard indices and cannot-links, as penalties on the moves.

A quantity g that must lie in a range adds ρ/2 dist²(g + λ/ρ, range) to the objective, as in the
method of multipliers. After each sweep λ takes its usual step, and ρ grows where g is out of range.
So λ becomes the price of a place in a full cluster, and points can pass through such a cluster.
A cannot-link costs the weights of its two points, which grow while they share a cluster.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from neo_opt._compiled import subroutine
from neo_opt._types import Floats, Ints
from neo_opt.primal.exchange.instance import Instance
from neo_opt.primal.exchange.state import State

if TYPE_CHECKING:
    from neo_opt.primal.exchange.table import MoveTable

_LEAST, _MOST = 1e-200, 1e200


def excesses(instance: Instance, state: State) -> Floats:
    """By about how many memberships each cluster breaks the constraints that are penalised."""
    sizes = state.clusters["size"]
    found = np.maximum(np.maximum(sizes - instance.max_size, instance.min_size - sizes), 0)
    if len(state.pairs):
        shared = state.pairs["shared"]
        over = shared - instance.max_jaccard * (np.add.outer(sizes, sizes) - shared)
        found += np.maximum(over, 0).sum(axis=1) / 2
    if len(instance.apart):
        links = instance.points["last_apart"] - instance.points["first_apart"]
        others = np.repeat(np.arange(len(links)), links)
        found += (state.inside[:, instance.apart] & state.inside[:, others]).sum(axis=1) / 2
    return found


def reset_penalties(instance: Instance, state: State, table: MoveTable, stiffness: float) -> None:
    """Start each ρ and each weight low again, in proportion to the cost of a membership."""
    costs = abs(state.clusters["cost"])
    sizes = np.clip(state.clusters["size"], instance.min_size, instance.max_size)
    rho = state.clusters["rho"] = stiffness * (costs + costs.mean()) / sizes**2 + _LEAST
    if len(state.pairs):
        state.pairs["rho"] = np.minimum.outer(rho, rho)
    table.link_weights[:] = stiffness * costs.sum() / sizes.sum() + _LEAST


@subroutine
def add_penalties(
    instance: Instance, state: State, table: MoveTable, block: Ints, c: int, deltas: Floats
) -> None:
    """Add to the delta of toggling each point in cluster c what that adds to the penalties."""
    cluster, inside, limit = state.clusters[c], state.inside[c], instance.max_jaccard
    steps, rho, tally = table.steps, cluster.rho, state.tally[0]
    tally.work += 3 * (len(block) + cluster.n_similar)
    for j in range(len(block)):
        size = instance.points[block[j]].size
        steps[j] = -size if inside[block[j]] else size
    shifted = cluster.size + cluster.multiplier / rho
    for j in range(len(block)):
        deltas[j] += rho * _rise(shifted, steps[j], instance.min_size, instance.max_size)

    for near in range(cluster.n_similar):
        other = table.similar[c, near]
        rho, theirs = state.pairs[c, other].rho, state.inside[other]
        shifted = _over_limit(state, limit, c, other) + state.pairs[c, other].multiplier / rho
        if shifted + table.longest > 0:
            tally.work += 2 * len(block)
            for j in range(len(block)):
                step = steps[j] * (1.0 if theirs[block[j]] else -limit)
                deltas[j] += rho * _rise(shifted, step, -np.inf, 0.0)

    for j in range(len(block) * (len(instance.apart) > 0)):
        point = instance.points[block[j]]
        for link in range(point.first_apart, point.last_apart):
            tally.work += 2
            if inside[instance.apart[link]]:
                weight = table.link_weights[block[j]] + table.link_weights[instance.apart[link]]
                deltas[j] += weight if steps[j] > 0 else -weight


@subroutine
def is_penalised(instance: Instance, state: State, table: MoveTable, c: int) -> bool:
    """Whether any move in cluster c could change a penalty."""
    cluster = state.clusters[c]
    shifted = cluster.size + cluster.multiplier / cluster.rho
    is_free = instance.min_size + table.longest <= shifted <= instance.max_size - table.longest
    return not is_free or cluster.n_similar + len(instance.apart) > 0


@subroutine
def update_penalties(
    instance: Instance, state: State, table: MoveTable, clusters: Ints, learn: bool, growth: float
) -> bool:
    """Let ρ grow and, if `learn`, update λ.

    Says whether these clusters meet the constraints.
    """
    is_met, sweep = True, table.draw[0]
    for c in clusters:
        cluster = state.clusters[c]
        is_met &= _update(
            cluster, cluster.size, instance.min_size, instance.max_size, learn, growth
        )
        cluster.updated, cluster.n_similar = sweep, 0
        for other in range(len(state.pairs)):
            pair, over = state.pairs[c, other], _over_limit(state, instance.max_jaccard, c, other)
            if state.clusters[other].updated != sweep:
                is_met &= _update(pair, over, -np.inf, 0.0, learn, growth)
                mirror = state.pairs[other, c]
                mirror.multiplier, mirror.rho = pair.multiplier, pair.rho
            if other != c and over + pair.multiplier / pair.rho > -2 - cluster.size / 8:
                table.similar[c, cluster.n_similar] = other
                cluster.n_similar += 1
        for i in range(len(state.counts) * (len(instance.apart) > 0)):
            if state.inside[c, i]:
                for link in range(instance.points[i].first_apart, instance.points[i].last_apart):
                    if state.inside[c, instance.apart[link]]:
                        table.link_weights[i] = np.fmin(table.link_weights[i] * growth, _MOST)
                        is_met = False
    return is_met


@subroutine
def _update(term: Any, value: float, low: float, high: float, learn: bool, growth: float) -> bool:
    if learn:
        term.multiplier = term.rho * _outside(value + term.multiplier / term.rho, low, high)
    if low <= value <= high:
        return True
    term.rho = np.fmin(term.rho * growth, _MOST)
    return False


@subroutine
def _over_limit(state: State, limit: float, c: int, other: int) -> float:
    """The intersection of two clusters, less the most that their union allows."""
    shared = state.pairs[c, other].shared
    return shared - limit * (state.clusters[c].size + state.clusters[other].size - shared)


@subroutine
def _rise(value: float, step: float, low: float, high: float) -> float:
    before, after = _outside(value, low, high), _outside(value + step, low, high)
    return (after - before) * (after + before) / 2


@subroutine
def _outside(value: float, low: float, high: float) -> float:
    return value - high if value > high else value - low if value < low else 0.0
