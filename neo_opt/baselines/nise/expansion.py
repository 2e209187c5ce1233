"""NISE's seed expansion (Whang, Gleich and Dhillon 2016, §3.3).

The push method approximates personalised PageRank around a seed, for falling accuracies ε. A sweep
over the nodes in order of their scores then finds the prefix of least conductance.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._compiled import compiled
from neo_opt._parallel import Executor, open_workers
from neo_opt._types import Bools, Floats, Ints
from neo_opt.errors import InputError
from neo_opt.graph.rows import Rows, row, unsigned
from neo_solvers import Clock

# The authors' program aims at communities of these multiples of the restart set's size.
_GROWTH = np.array([2, 3, 4, 5, 10, 15, 20, 30, 40, 50, 100, 150, 200], dtype=np.float64)
_MOST_SEEDS_A_BATCH = 64


class Community(NamedTuple):
    """Sorted node positions, and their conductance."""

    nodes: Ints
    conductance: float


@dataclass(frozen=True, eq=False)
class Expansion:
    """How a seed grows into a community; the fields are the options of `nise`."""

    ranking: str
    inflate: bool
    damping: float
    accuracies: Floats | None
    max_size: int | None = None

    @classmethod
    def of(cls, ranking: str, inflate: bool, damping: float, accuracies: Any) -> Expansion:
        """The user's options, checked, with no limit on the size."""
        if accuracies is not None:
            listed = list(accuracies) if np.iterable(accuracies) else [accuracies]
            if not listed:
                raise InputError("accuracies is empty; give at least one ε, or None")
            checked = [_checks.number("each accuracy", e, 1e-16, 1, "[)") for e in listed]
            accuracies = np.array(sorted(checked, reverse=True))
        ranking = _checks.choice("ranking", ranking, ("fppr", "ppr"))
        return cls(
            ranking, bool(inflate), _checks.number("damping", damping, 0, 1, "()"), accuracies
        )

    def limited(self, max_size: float | None, n: int) -> Expansion:
        """The same with at most so many members, or that share of n."""
        size = n if max_size is None else _checks.size("max_size", max_size, n)
        if size < 1:
            raise InputError(f"max_size = {max_size:g} of {n:,} nodes leaves room for none")
        return replace(self, max_size=min(size, n))

    def grow(
        self, adjacency: sparse.csr_array, seeds: Sequence[Ints], executor: Executor = None
    ) -> list[Community]:
        """The community of each set of seeds in a connected graph, grown on all workers."""
        size = min(1 + len(seeds) // 32, _MOST_SEEDS_A_BATCH)
        batches = [seeds[start : start + size] for start in range(0, len(seeds), size)]
        with open_workers(executor, (Rows.of(adjacency), adjacency.sum(axis=1))) as workers:
            return [found for batch in workers.map(self._grow_batch, batches) for found in batch]

    def _grow_batch(
        self, shared: tuple[Rows, Floats], seeds: Sequence[Ints], clock: Clock
    ) -> list[Community]:
        """The same on one core. No community depends on the other seeds in its batch."""
        graph, degrees = shared
        space, volume, fiedler = _Workspace.of(len(degrees)), degrees.sum(), self.ranking == "fppr"
        longest, found = min(self.max_size or len(degrees), len(degrees) - 1), []
        for nodes in seeds:
            if clock.stopped:
                break
            restart = self.restart_set(graph, nodes)
            # ε is per edge of mean weight, so that the unit of weight does not matter.
            epsilons = self.schedule(graph, restart) * (len(graph.indices) / volume)
            members, conductance = _grow(
                graph, degrees, volume, restart, epsilons, self.damping, fiedler, longest, space
            )
            found.append(Community(np.sort(members), conductance))
        return found

    def restart_set(self, graph: Rows, seeds: Ints) -> Ints:
        """Where the walk restarts: the seeds and, if inflated, their neighbours."""
        around = [row(graph, v) for v in seeds.tolist() if self.inflate]
        return unsigned(np.unique(np.concatenate([seeds, *around])))

    def schedule(self, graph: Rows, restart: Ints) -> Floats:
        """The falling values of ε for a restart set."""
        if self.accuracies is not None:
            return self.accuracies
        most_neighbours = (graph.indptr[restart + 1] - graph.indptr[restart]).max()
        targets = _GROWTH * len(restart) + most_neighbours
        runs = max(np.count_nonzero(targets <= len(graph.indices) // 2), 1)
        return 1 / np.maximum(10 * targets[:runs], 100)


class _Workspace(NamedTuple):
    """One thread's scratch arrays, which `_grow` resets only where a seed has touched them.

    `excess` is a node's residual less ε times its degree, so a push is due when it is positive.
    `reached` lists the nodes that are `known` to have one, and `support` those with a `score`.
    """

    score: Floats
    excess: Floats
    known: Bools
    inside: Bools
    reached: Ints
    support: Ints
    queue: Ints

    @classmethod
    def of(cls, n: int) -> _Workspace:
        ring = 1 << n.bit_length()
        lists = (np.empty(size, np.uint32) for size in (n, n, ring))
        return cls(np.zeros(n), np.empty(n), np.zeros(n, bool), np.zeros(n, bool), *lists)


@compiled
def _grow(
    graph: Rows,
    degrees: Floats,
    volume: float,
    restart: Ints,
    epsilons: Floats,
    damping: float,
    fiedler: bool,
    longest: int,
    space: _Workspace,
) -> tuple[Ints, float]:
    """The best sweep cut over all ε, each of which carries on from the residual of the last."""
    score, excess, known, _, reached, support, _ = space
    for i, v in enumerate(restart):
        excess[v], known[v], reached[i] = 1 / len(restart), True, v
    n_reached, n_support, previous = len(restart), 0, 0.0
    best, lowest = restart.copy(), np.inf
    for epsilon in epsilons:
        for v in reached[:n_reached]:
            excess[v] += (previous - epsilon) * degrees[v]
        previous = epsilon
        n_reached, n_support = _push(graph, degrees, epsilon, damping, space, n_reached, n_support)
        keys = np.empty(n_support)
        for i, v in enumerate(support[:n_support]):
            keys[i] = score[v] / degrees[v] if fiedler else score[v]
        order = _descending(support[:n_support], keys)[:longest]
        size, conductance = _sweep(graph, degrees, volume, order, space.inside)
        if conductance < lowest:
            best, lowest = order[:size], conductance
    if not n_support:  # every ε was too coarse for a single push
        size, lowest = _sweep(graph, degrees, volume, best[:longest], space.inside)
        best = best[:size]
    for v in reached[:n_reached]:
        score[v], known[v] = 0.0, False
    return best, lowest


@compiled
def _push(
    graph: Rows,
    degrees: Floats,
    epsilon: float,
    damping: float,
    space: _Workspace,
    n_reached: int,
    n_support: int,
) -> tuple[int, int]:
    """Push, first in and first out, until no residual is above ε times the degree."""
    indptr, _, weights = graph
    score, excess, known, _, reached, support, queue = space
    head, tail, wrap = 0, 0, np.uint32(len(queue) - 1)
    for v in reached[:n_reached]:
        queue[tail] = v
        tail += excess[v] > 0
    while head < tail:
        v = queue[head & wrap]
        head += 1
        neighbours = row(graph, v)
        if score[v] == 0:
            support[n_support] = v
            n_support += 1
            for w in neighbours:
                if not known[w]:
                    excess[w], known[w], reached[n_reached] = -epsilon * degrees[w], True, w
                    n_reached += 1
        left = epsilon * degrees[v] / 2
        moved, excess[v] = excess[v] + left, -left
        score[v] += (1 - damping) * moved
        flow = damping * moved / degrees[v]
        for i, w in enumerate(neighbours):
            before = excess[w]
            excess[w] = after = before + (flow * weights[indptr[v] + i] if len(weights) else flow)
            # Avoids an unpredictable branch: the entry is kept only if the tail advances.
            queue[tail & wrap] = w
            tail += (before <= 0) & (after > 0)
    return n_reached, n_support


@compiled
def _descending(nodes: Ints, keys: Floats) -> Ints:
    """The nodes by falling key, ties in their given order."""
    order = np.argsort(-keys, kind="mergesort")
    ranked = np.empty_like(nodes)
    for i, j in enumerate(order):
        ranked[i] = nodes[j]
    return ranked


@compiled
def _sweep(
    graph: Rows, degrees: Floats, volume: float, order: Ints, inside: Bools
) -> tuple[int, float]:
    """The length and conductance of the first best prefix of `order`."""
    indptr, indices, weights = graph
    size, lowest, cut, held = 1, np.inf, 0.0, 0.0
    for i, v in enumerate(order):
        links = 0.0
        for p in range(indptr[v], indptr[v + 1]):
            links += inside[indices[p]] * (weights[p] if len(weights) else 1.0)
        inside[v] = True
        cut += degrees[v] - 2 * links
        held += degrees[v]
        smaller = min(held, volume - held)
        if smaller > 0 and cut / smaller < lowest:
            size, lowest = i + 1, cut / smaller
    for v in order:
        inside[v] = False
    return size, lowest
