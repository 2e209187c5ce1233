"""Data-driven PageRank: tasks and their schedulers (Whang 2015, Algorithms 6.2 to 6.4).

All solve x = αPᵀx + b until no residual reaches ε. A scheduler is a generator that updates the
`System` in place, and yields the number of tasks after each batch of them.

A large batch is cut into parts, which run side by side in the order of the nodes. A task sees the
updates of its own part at once, and those of the other parts after the batch. The parts depend on
the batch alone, so the number of threads does not change the result.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from neo_opt._compiled import compiled, inlined
from neo_opt._parallel import parallel_map
from neo_opt._types import Floats, Ints
from neo_opt.graph.rows import Rows, Span, unsigned

_LEAST_EDGES = 50_000  # below this, a batch does not repay starting threads
MOST_PARTS = 16


class System(NamedTuple):
    """The linear system, and the state of its solution.

    `share` is α over each node's outgoing weight. A task may read its node's value from the
    incoming neighbours (`pulls`), hand its residual to the outgoing ones (`pushes`), or do both.
    `own` has a row for the residuals of each part, which is zero between batches.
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
    own: Floats


def fifo(system: System) -> Iterator[int]:
    """First in, first out; no node is listed twice."""
    threshold = np.full(len(system.x), np.inf)
    worklist: Ints = np.arange(len(system.x), dtype=np.uint32)
    while tasks := len(worklist):
        worklist = _run(system, worklist, threshold)
        yield tasks


def bulk_priority(system: System) -> Iterator[int]:
    """Rounds that run the listed nodes of at least mean priority. Each node looked at is a task."""
    threshold, cost = np.full(len(system.x), np.inf), _cost(system)
    worklist = np.arange(len(system.x), dtype=np.uint32)
    while tasks := len(worklist):
        ratio = system.residual[worklist] / cost[worklist]
        due = ratio >= min(ratio.mean(), ratio.max())  # rounding may lift the mean too high
        worklist = np.concatenate([worklist[~due], _run(system, worklist[due], threshold)])
        yield tasks


def priority(system: System) -> Iterator[int]:
    """Bins of priority by powers of two, the highest first.

    A node that rises to another bin is listed again. The copy that it leaves behind counts as a
    task, and does nothing.
    """
    threshold, cost = np.full(len(system.x), system.epsilon), _cost(system)
    bins: dict[int, list[Ints]] = defaultdict(list)
    bin_of = np.full(len(system.x), np.nan)
    active: Ints = unsigned(np.flatnonzero(system.residual >= system.epsilon))
    while len(active) or bins:
        bin_of[active] = exponents = np.frexp(system.residual[active] / cost[active])[1]
        threshold[active] = np.ldexp(cost[active], exponents)
        for exponent in _distinct(exponents).tolist():
            bins[exponent].append(active[exponents == exponent])
        top = max(bins)
        listed = np.concatenate(bins.pop(top))
        due = _distinct(listed[bin_of[listed] == top])
        threshold[due], bin_of[due] = np.inf, np.nan
        active = _run(system, due, threshold)
        yield len(listed)


def _distinct(values: Ints) -> Ints:
    """`np.unique` by sorting, which is many times faster than its hashing."""
    values = np.sort(values)
    return np.concatenate([values[:1], values[1:][values[1:] != values[:-1]]])


def _cost(system: System) -> Floats:
    """The edges that each node's task visits. Its priority is its residual over this."""
    edges = np.diff(system.outgoing.indptr) + system.pulls * np.diff(system.incoming.indptr)
    return np.maximum(edges, 1.0)


def _run(system: System, tasks: Ints, threshold: Floats) -> Ints:
    """Run a batch of tasks, and return the nodes that they activate.

    A node is activated when its residual reaches its `threshold`. That is infinite while the node
    is on the worklist, so that it is not listed twice.
    """
    n = len(system.x)
    edges = len(tasks) * len(system.outgoing.indices) / n
    if edges < max(n / 4, _LEAST_EDGES):
        active = np.empty(n + 1, np.uint32)
        return active[: _run_in_order(system, tasks, threshold, active)].copy()
    # Each part costs a pass over all nodes, so it must have more edges than that to visit.
    count = min(2 ** int(math.log2(max(edges / (1.5 * n), 2))), MOST_PARTS)
    parts, residuals = np.array_split(np.sort(tasks, kind="stable"), count), system.own[:count]

    def run_part(number: int) -> Floats:
        x = system.x.copy() if system.pulls else system.x
        _take(system, parts[number], threshold, residuals[number])
        view = system._replace(x=x, residual=residuals[number])
        _run_in_order(view, parts[number], threshold[:0], tasks[:0])
        return x

    for part, x in zip(parts, parallel_map(run_part, range(count)), strict=True):
        if system.pulls:
            system.x[part] = x[part]
    spans = pairwise(n * number // count for number in range(count + 1))
    merge = partial(_merge, residuals, system.residual, threshold)
    return np.concatenate(parallel_map(merge, spans))


@inlined
def _run_in_order(system: System, tasks: Ints, threshold: Floats, active: Ints) -> int:
    """As `_run`, on one thread: it lists the nodes in `active`, and returns their number.

    With no thresholds, no node is activated.
    """
    outgoing, incoming, share, b, x, residual, epsilon, pulls, pushes, _ = system
    (out_starts, targets, out_weights), (in_starts, sources, in_weights) = outgoing, incoming
    is_weighted, count = pushes and len(out_weights) > 0, 0
    for v in tasks:
        value = x[v] + residual[v]
        if pulls:
            value = b[v]
            for p in range(in_starts[v], in_starts[v + 1]):
                u = sources[p]
                value += x[u] * share[u] * (in_weights[p] if len(in_weights) else 1.0)
        # A task that only pulls hands on ε, which is just enough to activate its neighbours.
        flow = residual[v] * share[v] if pushes else epsilon
        residual[v] = 0.0  # before the push, or what a self-loop hands back would be lost
        if len(threshold):
            threshold[v] = epsilon
        if not pushes and value - x[v] < epsilon:
            continue
        x[v] = value
        edges = range(out_starts[v], out_starts[v + 1])
        if is_weighted:
            for p in edges:
                residual[targets[p]] += flow * out_weights[p]
        else:
            for p in edges:
                residual[targets[p]] += flow
        if len(threshold):
            for p in edges:
                w = active[count] = targets[p]  # kept only if the count moves on: no branch
                is_due = residual[w] >= threshold[w]
                threshold[w] = np.inf if is_due else threshold[w]
                count += is_due
    return count


@compiled
def _take(system: System, tasks: Ints, threshold: Floats, own: Floats) -> None:
    """Move the tasks' residuals into a part's own array, and reset their thresholds."""
    residual, epsilon = system.residual, system.epsilon
    for v in tasks:
        own[v], residual[v], threshold[v] = residual[v], 0.0, epsilon


@compiled
def _merge(residuals: Floats, residual: Floats, threshold: Floats, span: Span) -> Ints:
    """Collect the parts' residuals over a span of the nodes, and return those activated."""
    start, stop = span
    total, due = residual[start:stop], threshold[start:stop]
    for part in range(len(residuals)):
        own = residuals[part, start:stop]
        for i in range(len(total)):
            total[i], own[i] = total[i] + own[i], 0.0
    active, count = np.empty(len(total) + 1, np.uint32), 0
    for i in range(len(total)):
        active[count], is_due = start + i, total[i] >= due[i]
        due[i] = np.inf if is_due else due[i]
        count += is_due
    return active[:count]
