"""Sizes, loads, shares, Jaccard indices and cannot-links, as penalties on the moves.

The first three limit a cluster's sum s of some measure of its points. That adds
ρ/2 dist²(s + λ/ρ, [low, high]) to the objective, as in the method of multipliers.
λ becomes the price of a place in a full cluster, so points can pass through one.
Two clusters that are too alike, or two points that must be apart, add a weight times their excess:
a quadratic penalty does worse there. Each ρ and each weight grows while its limit is broken.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from neo_opt._compiled import subroutine
from neo_opt._types import Floats, Ints
from neo_opt.primal.exchange.instance import PointData
from neo_opt.primal.exchange.state import CoverState

_LEAST, _MOST = 1e-200, 1e200
_EASING = 0.7  # of the weight on a Jaccard index just within its limit, so that it can be crossed


class Penalties(NamedTuple):
    """What the penalties need beside the state.

    Attributes
    ----------
    similar_clusters : array of shape (j, k, k)
        For each measure, row c starts with the clusters near the limit on their likeness to c.
    link_weights : array of shape (n,), or empty
        Each point's share of the weight of its cannot-links.
    steps
        Room for the change in a measure that each toggle of a block makes.
    """

    similar_clusters: Ints
    link_weights: Floats
    steps: Floats

    @classmethod
    def of(cls, instance: PointData, state: CoverState, block: int) -> Penalties:
        weights = np.zeros(len(state.counts) * (len(instance.apart) > 0))
        return cls(np.zeros(state.pairs.shape, np.int64), weights, np.zeros(block))


def excesses(instance: PointData, state: CoverState) -> Floats:
    """By about how many memberships each cluster breaks the constraints that are penalised."""
    sums, limits = state.loads["sum"], instance.limits[:, None]
    found = np.maximum(np.maximum(sums - limits["high"], limits["low"] - sums), 0).sum(axis=0)
    for m, shared in enumerate(state.pairs["shared"]):
        over = shared - limits["max_jaccard"][m] * (np.add.outer(sums[m], sums[m]) - shared)
        found += np.maximum(over, 0).sum(axis=1) / 2
    if len(instance.apart):
        links = instance.points["last_apart"] - instance.points["first_apart"]
        others = np.repeat(np.arange(len(links)), links)
        found += (state.inside[:, instance.apart] & state.inside[:, others]).sum(axis=1) / 2
    return found


def reset_penalties(
    instance: PointData, state: CoverState, penalties: Penalties, stiffness: float
) -> None:
    """Start each ρ and each weight low again, in proportion to the cost of a membership."""
    costs = abs(state.clusters["cost"]) + instance.least_scale
    sizes = np.clip(state.clusters["size"], instance.min_size, instance.max_size)
    units = stiffness * (costs + costs.mean() / 100) / sizes + _LEAST
    state.loads["rho"] = units / sizes
    for pairs, loads in zip(state.pairs, state.loads, strict=False):
        prices = units * (state.clusters["size"] / loads["sum"])
        pairs["weight"] = np.minimum.outer(prices, prices) / 20
    penalties.link_weights[:] = units @ sizes / sizes.sum() / 3


@subroutine
def add_penalties(
    instance: PointData,
    state: CoverState,
    penalties: Penalties,
    block: Ints,
    c: int,
    deltas: Floats,
) -> None:
    """Add to the delta of toggling each point in cluster c what that adds to the penalties."""
    inside, steps, tally = state.inside[c], penalties.steps, state.tally[0]
    for m in range(len(state.loads)):
        if _is_free(instance, state, m, c):
            continue
        load, limit = state.loads[m, c], instance.limits[m]
        tally.work += 3 * (len(block) + load.n_similar)
        for j in range(len(block)):
            amount = instance.measures[m, block[j]]
            steps[j] = -amount if inside[block[j]] else amount
        low, high, rho, alike = limit.low, limit.high, load.rho, limit.max_jaccard
        shifted = load.sum + load.multiplier / rho
        before = _outside(shifted, low, high)
        for j in range(len(block)):
            after = _outside(shifted + steps[j], low, high)
            deltas[j] += rho / 2 * (after - before) * (after + before)

        for near in range(load.n_similar):
            other = penalties.similar_clusters[m, c, near]
            weight, over = state.pairs[m, c, other].weight, _over_limit(state, alike, m, c, other)
            if over + np.fmax(load.longest, state.loads[m, other].longest) > 0:
                tally.work += 2 * len(block)
                for j in range(len(block)):
                    step = steps[j] * (1.0 if state.inside[other, block[j]] else -alike)
                    deltas[j] += weight * (np.fmax(over + step, 0.0) - np.fmax(over, 0.0))

    for j in range(len(block) * (len(instance.apart) > 0)):
        point = instance.points[block[j]]
        for link in range(point.first_apart, point.last_apart):
            tally.work += 2
            if inside[instance.apart[link]]:
                weight = (
                    penalties.link_weights[block[j]] + penalties.link_weights[instance.apart[link]]
                )
                deltas[j] += -weight if inside[block[j]] else weight


@subroutine
def is_penalised(instance: PointData, state: CoverState, c: int) -> bool:
    """Whether any move in cluster c could change a penalty."""
    found = len(instance.apart) > 0
    for m in range(len(state.loads)):
        found |= not _is_free(instance, state, m, c)
    return found


@subroutine
def _is_free(instance: PointData, state: CoverState, m: int, c: int) -> bool:
    load, limit = state.loads[m, c], instance.limits[m]
    shifted = load.sum + load.multiplier / load.rho
    return limit.low + limit.longest <= shifted <= limit.high - limit.longest and not load.n_similar


@subroutine
def update_penalties(
    instance: PointData,
    state: CoverState,
    penalties: Penalties,
    clusters: Ints,
    learn: bool,
    growth: float,
) -> bool:
    """Raise the penalties that these clusters incur, and say whether there are none.

    `learn` is false before the first sweep. While it is warm `growth` is 1, but weights double.
    """
    is_met, faster = True, np.fmax(growth, 2.0) if learn else 1.0
    for c in clusters:
        for m in range(len(state.loads)):
            load, limit = state.loads[m, c], instance.limits[m]
            if learn:
                shifted = load.sum + load.multiplier / load.rho
                load.multiplier = load.rho * _outside(shifted, limit.low, limit.high)
            elif m < len(state.pairs):
                load.longest = 0.0
                for i in range(len(state.counts)):
                    load.longest = np.fmax(
                        load.longest, state.inside[c, i] * instance.measures[m, i]
                    )
            if _outside(load.sum, limit.low, limit.high):
                load.rho, is_met = np.fmin(load.rho * growth, _MOST), False
            load.n_similar = 0
            for other in range(len(state.clusters) * (m < len(state.pairs))):
                pair = state.pairs[m, c, other]
                over = _over_limit(state, limit.max_jaccard, m, c, other)
                longest = np.fmax(load.longest, state.loads[m, other].longest)
                if over > 0:
                    pair.weight, is_met = np.fmin(pair.weight * faster, _MOST), False
                elif over > -load.sum / state.clusters[c].size and growth == 1 and learn:
                    pair.weight *= _EASING
                if other != c and over > -2 * longest - load.sum / 8:
                    penalties.similar_clusters[m, c, load.n_similar] = other
                    load.n_similar += 1
        for i in range(len(penalties.link_weights)):
            if state.inside[c, i]:
                for link in range(instance.points[i].first_apart, instance.points[i].last_apart):
                    if state.inside[c, instance.apart[link]]:
                        penalties.link_weights[i] = np.fmin(
                            penalties.link_weights[i] * faster, _MOST
                        )
                        is_met = False
    return is_met


@subroutine
def _over_limit(state: CoverState, limit: float, m: int, c: int, other: int) -> float:
    """The measure of two clusters' intersection, less the most that their union allows."""
    shared = state.pairs[m, c, other].shared
    return shared - limit * (state.loads[m, c].sum + state.loads[m, other].sum - shared)


@subroutine
def _outside(value: float, low: float, high: float) -> float:
    """How far a sum is above its range, or below it if negative."""
    return value - high if value > high else value - low if value < low else 0.0
