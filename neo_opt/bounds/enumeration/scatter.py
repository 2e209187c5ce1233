"""A bound on one cluster from squared distances, for every kind of problem.

Let a cluster consist of its decided members P and a set F of free points, and θ = w(P) / w(P ∪ F).
For any symmetric kernel, definite or not,

    scatter(P ∪ F) = scatter(P) + θ Σ over F of wᵢ‖xᵢ − mean(P)‖² + (1 − θ) scatter(F).

Among all F of one size, the middle term is least for the nearest points, and the last is no less
than the cheapest cluster of that size among the free points alone, which has been bounded before.
Multipliers are divided between the two terms as θ and 1 − θ. What results is linear in θ, so it is
least for the lightest or the heaviest F.
"""

from __future__ import annotations

from typing import NamedTuple

from neo_opt._compiled import inlined
from neo_opt._types import Bools, Floats
from neo_opt.bounds.enumeration.rounding import lowered


class Points(NamedTuple):
    """The points, in the order in which they are decided, and their multipliers."""

    pairs: Floats  # wᵢwⱼ‖xᵢ − xⱼ‖², lowered: scatter(C) is their sum over C, divided by w(C)
    weights: Floats
    lightest: Floats  # [t, j]: the least weight of j points from t on
    heaviest: Floats
    multipliers: Floats
    alone: Floats  # [t, j]: a bound on scatter less multipliers, for j of the points from t on
    scratch: Floats
    error: float  # the share by which terms are lowered


@inlined
def pair_sums(points: Points, members: Bools, decided: int, reach: Floats) -> tuple[float, float]:
    """The sum of the pairs among the decided members, and their weight.

    `reach` is set to each point's pairs with those members.
    """
    within, weight = 0.0, 0.0
    for point in range(len(reach)):
        reach[point] = 0.0
    for member in range(decided):
        if members[member]:
            within += reach[member]
            weight += points.weights[member]
            for point in range(len(reach)):
                reach[point] += points.pairs[member, point]
    return within, weight


@inlined
def tighten(points: Points, members: Bools, decided: int, table: Floats) -> float:
    """Raise table[j] to a bound on the members with any j free points, and return w(P).

    Entry 0 becomes the cost of the members itself.
    """
    n, weights, reach, error = len(points.weights), points.weights, points.scratch, points.error
    within, weight = pair_sums(points, members, decided, reach)
    most = min(len(table) - 1, n - decided)
    if weight == 0:
        for more in range(1, most + 1):
            table[more] = max(table[more], points.alone[decided, more])
        return weight

    scatter = within / weight
    below, above = lowered(scatter, error), -lowered(-scatter, error)
    table[0] = max(table[0], scatter)
    for point in range(decided, n):  # sort by insertion, into the front of `reach`
        cost = reach[point] / weight - weights[point] / weight * above
        cost -= points.multipliers[point] * (1 + error)
        place = point - decided
        while place > 0 and reach[place - 1] > cost:
            reach[place] = reach[place - 1]
            place -= 1
        reach[place] = cost
    nearest = 0.0
    for more in range(1, most + 1):
        nearest += reach[more - 1]
        alone = points.alone[decided, more]
        added = (
            points.heaviest[decided, more] if nearest > alone else points.lightest[decided, more]
        )
        share, rest = weight / (weight + added), added / (weight + added)
        bound = below + share * lowered(nearest, error) + rest * lowered(alone, error)
        table[more] = max(table[more], bound)
    return weight
