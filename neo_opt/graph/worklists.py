"""The data-driven PageRank tasks and their schedulers (Whang 2015, Algorithms 6.2 to 6.4).

All solve x = αPᵀx + b until no residual reaches ε. A scheduler is a generator that updates the
`System` in place, and yields the number of tasks after each batch of them.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from neo_opt._compiled import compiled
from neo_opt._types import Floats, Ints
from neo_opt.graph.rows import Rows, unsigned


class System(NamedTuple):
    """The linear system, and the state of its solution.

    `share` is α over each node's outgoing weight. A task may read its node's value from the
    incoming neighbours (`pulls`), hand its residual to the outgoing ones (`pushes`), or do both.
    """

    outgoing: Rows
    incoming: Rows
    share: Floats
    b: Floats
    x: Floats
    residual: Floats
    epsilon: float
    pulls: bool
    pushes: bool


def fifo(system: System) -> Iterator[int]:
    """First in, first out; no node is listed twice."""
    alarm = np.full(len(system.x), np.inf)
    worklist: Ints = np.arange(len(system.x), dtype=np.uint32)
    while tasks := len(worklist):
        worklist = _run(system, worklist, alarm)
        yield tasks


def bulk_priority(system: System) -> Iterator[int]:
    """Rounds that run the listed nodes of at least mean priority. Each node looked at is a task."""
    alarm, cost = np.full(len(system.x), np.inf), _cost(system)
    worklist = np.arange(len(system.x), dtype=np.uint32)
    while tasks := len(worklist):
        urgency = system.residual[worklist] / cost[worklist]
        due = urgency >= min(urgency.mean(), urgency.max())  # rounding may lift the mean too high
        worklist = np.concatenate([worklist[~due], _run(system, worklist[due], alarm)])
        yield tasks


def priority(system: System) -> Iterator[int]:
    """Bins of priority by powers of two, the highest first.

    A node that rises to another bin is listed again. The copy that it leaves behind counts as a
    task, and does nothing.
    """
    alarm, cost = np.full(len(system.x), system.epsilon), _cost(system)
    bins: dict[int, list[Ints]] = defaultdict(list)
    bin_of = np.full(len(system.x), np.nan)
    woken: Ints = unsigned(np.flatnonzero(system.residual >= system.epsilon))
    while len(woken) or bins:
        bin_of[woken] = exponents = np.frexp(system.residual[woken] / cost[woken])[1]
        alarm[woken] = np.ldexp(cost[woken], exponents)
        for exponent in _distinct(exponents).tolist():
            bins[exponent].append(woken[exponents == exponent])
        top = max(bins)
        listed = np.concatenate(bins.pop(top))
        due = _distinct(listed[bin_of[listed] == top])
        alarm[due], bin_of[due] = np.inf, np.nan
        woken = _run(system, due, alarm)
        yield len(listed)


def _distinct(values: Ints) -> Ints:
    """`np.unique` by sorting, which is many times faster than its hashing."""
    values = np.sort(values)
    return np.concatenate([values[:1], values[1:][values[1:] != values[:-1]]])


def _cost(system: System) -> Floats:
    """The edges that each node's task visits. Its priority is its residual over this."""
    edges = np.diff(system.outgoing.indptr) + system.pulls * np.diff(system.incoming.indptr)
    return np.maximum(edges, 1.0)


@compiled
def _run(system: System, tasks: Ints, alarm: Floats) -> Ints:
    """Run tasks in order, and return the nodes that they wake.

    A node wakes when its residual reaches its `alarm`, which is infinite while it waits to run.
    """
    outgoing, incoming, share, b, x, residual, epsilon, pulls, pushes = system
    (out_starts, targets, out_weights), (in_starts, sources, in_weights) = outgoing, incoming
    woken, count = np.empty(len(x) + 1, np.uint32), 0
    for v in tasks:
        value = x[v] + residual[v]
        if pulls:
            value = b[v]
            for p in range(in_starts[v], in_starts[v + 1]):
                u = sources[p]
                value += x[u] * share[u] * (in_weights[p] if len(in_weights) else 1.0)
        alarm[v] = epsilon
        if not pushes and value - x[v] < epsilon:
            continue
        # The residual is cleared first, or what a self-loop hands back would be lost.
        x[v], flow, residual[v] = value, residual[v] * share[v], 0.0
        for p in range(out_starts[v], out_starts[v + 1]):
            w = woken[count] = targets[p]  # kept only if the count moves on: no branch
            wakes = alarm[w] < np.inf
            if pushes:
                residual[w] += flow * (out_weights[p] if len(out_weights) else 1.0)
                wakes = residual[w] >= alarm[w]
            alarm[w] = np.inf if wakes else alarm[w]
            count += wakes
    return woken[:count].copy()
