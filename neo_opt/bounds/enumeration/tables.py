"""Tables of what one cluster must cost, by size.

The points are decided in one order. Once the first t are decided for a cluster, its table holds for
each size s a lower bound on

    cost(C) − the multipliers of the free points in C

over all clusters C of s points that agree with those decisions. It is infinite if there is no such
cluster, and it is the cost itself, but for rounding, at the size that has been reached.
"""

from __future__ import annotations

import numpy as np

from neo_opt._compiled import inlined
from neo_opt._types import Bools, Floats, Ints
from neo_opt.bounds.enumeration.layout import Links, Points

WORK_A_CALL = 30_000_000
"""Compiled calls return after this much work, in units of about a nanosecond."""

_SWEEPS, _OVERSHOOT = 10, 1.5  # in sharing out the edges


@inlined
def lowered(term: float, error: float) -> float:
    """The term less this share of its size. An infinite one stays as it is."""
    return term * (1 - error if term > 0 else 1 + error)


@inlined
def derive(
    points: Points,
    graph: Links,
    members: Bools,
    point: int,
    cluster: int,
    parent: Floats,
    table: Floats,
) -> int:
    """Fill the table that follows `parent` once `point` is decided. Returns the work done.

    Its clusters are among the parent's, whose bounds hold once the point's multiplier is put back.
    """
    n, count = len(points.weights), 0
    for earlier in range(point + 1):
        count += members[earlier]
    free, error = n - point - 1, points.error * members[point]
    multiplier = points.multipliers[point] * members[point] * (1 - error)
    for size in range(len(table)):
        is_possible = count <= size <= count + free
        table[size] = lowered(parent[size], error) + multiplier if is_possible else np.inf
    work = 300 + 2 * free * free // 3 + count * n // 4
    if count < len(table):
        weight = _raise_by_scatter(points, members, point + 1, table[count:])
        if len(graph.links):
            _raise_by_links(graph, points, members, point + 1, weight, cluster, table[count:])
            work += 40 * (len(graph.links) - graph.first_edge[point]) + 2 * free * free
    return work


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
            within += reach[member] + points.pairs[member, member] / 2
            weight += points.weights[member]
            for point in range(len(reach)):
                reach[point] += points.pairs[member, point]
    return within, weight


@inlined
def _raise_by_scatter(points: Points, members: Bools, decided: int, table: Floats) -> float:
    """Raise table[j] to a bound on the members with any j free points, and return w(P).

    Entry 0 becomes the cost of the members itself.

    Let a cluster consist of its decided members P and a set F of free points, and let
    θ = w(P) / w(P ∪ F). For any symmetric kernel, definite or not,

        scatter(P ∪ F) = scatter(P) + θ Σ over F of wᵢ‖xᵢ − mean(P)‖² + (1 − θ) scatter(F).

    Written in `pairs`, this holds for the other objectives too.

    Among all F of one size, the middle term is least for the nearest points, and the last is no
    less than the cheapest cluster of that size among the free points alone, which has been bounded
    before. Multipliers are divided between the two terms as θ and 1 − θ. What results is linear in
    θ, so it is least for the lightest or the heaviest F.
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
        added = (points.heaviest if nearest > alone else points.lightest)[decided, more]
        share, rest = weight / (weight + added), added / (weight + added)
        bound = below + share * lowered(nearest, error) + rest * lowered(alone, error)
        table[more] = max(table[more], bound)
    return weight


@inlined
def _raise_by_links(
    graph: Links,
    points: Points,
    members: Bools,
    decided: int,
    weight: float,
    cluster: int,
    table: Floats,
) -> None:
    """Raise table[j] to a bound on the members, of total `weight`, with any j free nodes.

    A cluster of a graph costs −links(C, C) / w(C). Give each edge between a member and a free node
    to the free node, and split each edge between free nodes among its ends in any way: then
    links(C, C) is at most the load L(C) that its nodes have been given. Even shares are the
    tightest, and a few sweeps come close to them: they solve the dual of a minimum cut.

    With multipliers π on the free nodes F, any number ρ, and t = 1 / w(C),

        −L(C) / w(C) − π(F)  =  −ρ − t (L(C) − ρ w(C)) − π(F).

    For a fixed t, the right side is least over the F of one size at the top of a sorted list. That
    least value is concave in t, so it is enough to try the t of the lightest and of the heaviest F.
    Little is lost if ρ is near the ratio of the best C.
    """
    n, weights, multipliers = len(points.weights), points.weights, points.multipliers
    loads, surplus, held = graph.loads, points.scratch, 0.0
    for node in range(n):
        loads[node] = 0.0
    for edge in range(graph.first_edge[decided]):
        loads[graph.heads[edge]] += graph.links[edge] * members[graph.tails[edge]]
    for node in range(decided):
        held += loads[node] * members[node]
    volume = max(graph.weight, weight)
    for node in range(decided, n):
        surplus[node] = loads[node] - graph.ratio * weights[node] + volume * multipliers[node]
    _share_out(graph, graph.first_edge[decided], graph.shares[cluster], surplus, loads)

    free, ratio, orders = n - decided, graph.ratio, graph.orders
    less, raised = 1 - points.error, 1 + points.error
    for place in range(free):
        orders[0, place] = orders[1, place] = decided + place
    for more in range(1, min(len(table) - 1, free) + 1):
        if table[more] == np.inf:
            continue
        light = weight + points.lightest[decided, more]
        heavy = weight + points.heaviest[decided, more]
        bound, links, volume = np.inf, 0.0, 0.0
        for end in range(1 + (light < heavy)):
            t = 1 / (heavy if end else light)
            for node in range(decided, n):
                surplus[node] = t * loads[node] - t * weights[node] * ratio * less
                surplus[node] += multipliers[node] * raised
            _sort_falling(orders[end, :free], surplus)
            gain = ratio * raised + t * held - t * weight * ratio * less
            links, volume = links + held, volume + weight
            for place in range(more):
                node = orders[end, place]
                gain += surplus[node]
                links, volume = links + loads[node], volume + weights[node]
            bound = min(bound, -gain)
        table[more] = max(table[more], bound)
        ratio = links / volume


@inlined
def _share_out(graph: Links, first: int, shares: Floats, surplus: Floats, loads: Floats) -> None:
    """Add the edges from `first` on to the loads, split so as to level the surplus."""
    tails, heads, links = graph.tails, graph.heads, graph.links
    for edge in range(first, len(links)):
        surplus[tails[edge]] += shares[edge]
        surplus[heads[edge]] += links[edge] - shares[edge]
    for _ in range(_SWEEPS):
        for edge in range(first, len(links)):
            tail, head = tails[edge], heads[edge]
            share = shares[edge] + _OVERSHOOT / 2 * (surplus[head] - surplus[tail])
            share = min(max(share, 0.0), links[edge])
            surplus[tail] += share - shares[edge]
            surplus[head] -= share - shares[edge]
            shares[edge] = share
    for edge in range(first, len(links)):
        loads[tails[edge]] += shares[edge]
        loads[heads[edge]] += links[edge] - shares[edge]


@inlined
def _sort_falling(order: Ints, keys: Floats) -> None:
    """By insertion, since the order changes little from one size to the next."""
    for start in range(1, len(order)):
        node, place = order[start], start
        while place > 0 and keys[order[place - 1]] < keys[node]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = node


@inlined
def combine(first: Floats, second: Floats, both: Floats) -> None:
    """Set both[s] to the least first[a] + second[b] with a + b = s."""
    for size in range(len(both)):
        both[size] = np.inf
    for a in range(min(len(first), len(both))):
        cost, target = first[a], both[a:]
        for b in range(min(len(second), len(target))):
            target[b] = min(target[b], cost + second[b])


def cheapest_sizes(table: Floats, k: int, total: int) -> tuple[float, Ints]:
    """The least sum of k entries of the table whose indices add up to `total`, and those."""
    sums, chosen = np.full((k + 1, total + 1), np.inf), np.zeros(k, np.int64)
    _choose_sizes(table, sums, chosen)
    return sums[k, total], chosen


@inlined
def _choose_sizes(table: Floats, sums: Floats, chosen: Ints) -> None:
    sums[0, 0], left = 0.0, sums.shape[1] - 1
    for cluster in range(len(chosen)):
        combine(table, sums[cluster], sums[cluster + 1])
    for cluster in range(len(chosen) - 1, -1, -1):
        least = np.inf
        for size in range(min(len(table), left + 1)):
            if table[size] + sums[cluster, left - size] < least:
                least, chosen[cluster] = table[size] + sums[cluster, left - size], size
        left -= chosen[cluster]
