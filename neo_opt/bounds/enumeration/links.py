"""A bound on one cluster of a graph, from the edges that it can hold.

A cluster costs −links(C, C) / w(C). Give each edge between a member and a free node to the free
node, and split each edge between free nodes among its ends in any way: then links(C, C) is at most
the load L(C) that its nodes have been given. Even shares are the tightest, and a few sweeps come
close to them: they solve the dual of a minimum cut.

With multipliers π on the free nodes F, any number ρ, and t = 1 / w(C),

    −L(C) / w(C) − π(F)  =  −ρ − t (L(C) − ρ w(C)) − π(F).

For a fixed t, the right side is least over the F of one size at the top of a sorted list. That
least value is concave in t, so it is enough to try the t of the lightest and of the heaviest F.
Little is lost if ρ is near the ratio of the best C.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo_opt._compiled import inlined
from neo_opt._types import Bools, Floats, Ints
from neo_opt.bounds.enumeration.scatter import Points

_SWEEPS = 10
_OVERSHOOT = 1.5


class Links(NamedTuple):
    """Edges with tail < head, sorted by tail, so that those among free nodes come last."""

    tails: Ints
    heads: Ints
    links: Floats  # twice the weight, as links(C, C) counts an edge, and raised for rounding
    first_edge: Ints  # of each tail
    shares: Floats  # [cluster, edge]: the tail's share when last balanced, as a warm start
    ratio: float  # guesses at links(C, C) / w(C) and at w(C), which only steer the shares
    weight: float
    loads: Floats  # scratch
    orders: Ints  # scratch, in two rows

    @classmethod
    def of(cls, adjacency: Floats, k: int, weight: float) -> Links:
        """The edges of a dense adjacency matrix; there are none in a matrix of zeros."""
        upper = sparse.csr_array(np.triu(adjacency))
        tails, heads = (ends.astype(np.int64) for ends in upper.tocoo().coords)
        first_edge, shares = upper.indptr.astype(np.int64), np.tile(upper.data, (k, 1))
        scratch = np.empty(len(adjacency)), np.empty((2, len(adjacency)), np.int64)
        return cls(tails, heads, 2 * upper.data, first_edge, shares, 1.0, weight, *scratch)


@inlined
def tighten(
    graph: Links,
    points: Points,
    members: Bools,
    decided: int,
    weight: float,
    cluster: int,
    table: Floats,
) -> None:
    """Raise table[j] to a bound on the members, of total `weight`, with any j free nodes."""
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
