"""PageRank of a directed, weighted graph, with a bound on its error (Whang 2015, Chapter 6).

With P the row-stochastic matrix of the graph (zero in the rows of dangling nodes) and t the
distribution of jumps, every method solves x = αPᵀx + (1 − α)t and normalises x at the end, which
is the same as jumping from dangling nodes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._compiled import compiled, vectorised
from neo_opt._parallel import parallel_map, thread_count
from neo_opt._types import Floats, Labels
from neo_opt.errors import InputError
from neo_opt.graph import worklists
from neo_opt.graph.core import Graph
from neo_opt.graph.edges import as_edges
from neo_opt.graph.rows import Rows, positions
from neo_solvers import Clock, Status, Step, run

# Table 6.1 of Whang (2015): whether a task pulls, whether it pushes, and the scheduler.
_DATA_DRIVEN = {
    "dd-basic": (True, False, worklists.fifo),
    "dd-pp-rsd": (True, True, worklists.fifo),
    "dd-pp-prs": (True, True, worklists.bulk_priority),
    "dd-pp-prt": (True, True, worklists.priority),
    "dd-push": (False, True, worklists.fifo),
    "dd-push-prs": (False, True, worklists.bulk_priority),
    "dd-push-prt": (False, True, worklists.priority),
}
METHODS = ("auto", "power-iter", *_DATA_DRIVEN)

_EDGES_A_THREAD = 200_000


@dataclass(frozen=True, eq=False)
class PageRankRun:
    """PageRank scores, and what they cost.

    Attributes
    ----------
    scores : array of shape (n,)
        They sum to 1, in the order of `labels`.
    tasks : int
        The nodes that were updated, or looked at by the scheduler.
    error_bound : float
        A bound on the L1 distance to the exact scores, from the residual of these ones.
    """

    scores: Floats = field(repr=False)
    labels: Labels = field(repr=False)
    method: str
    tasks: int
    error_bound: float
    status: Status


def pagerank(
    graph: Any,
    damping: float = 0.85,
    tol: float = 1e-6,
    *,
    method: str = "auto",
    personalization: Any = None,
) -> Floats:
    """The PageRank of each node, in the order of the graph's nodes.

    Parameters
    ----------
    graph : Graph, adjacency matrix, or NetworkX or igraph graph
        Entry (i, j) is the weight of the link from i to j. Directions and self-loops are kept.
    damping : float
        The chance α of following a link, in [0, 1).
    tol : float
        The most L1 error. Rounding may add about 1e-15 / (1 − α).
    method : str
        "auto" is Gauss–Seidel. The others are the variants of Table 6.1 of Whang (2015):
        "power-iter"; "dd-basic" (pull); "dd-pp-rsd", "dd-pp-prs" and "dd-pp-prt" (pull-push);
        "dd-push", "dd-push-prs" and "dd-push-prt". Those in -prs schedule by bulk priority, those
        in -prt by priority, and the rest first in, first out.
    personalization : array of shape (n,) or mapping from labels to weights, optional
        Where jumps land, those from dangling nodes included. Uniform by default.

    Returns
    -------
    array of shape (n,)
        Scores that sum to 1. `pagerank_run` gives the count of tasks too.

    References
    ----------
    Whang (2015), Chapter 6; Whang, Lenharth, Dhillon and Pingali (2015).

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> neo.pagerank(nx.path_graph(3)).round(3).tolist()
    [0.257, 0.486, 0.257]
    """
    walk = _Walk.of(graph, damping, personalization)
    x, _, status = _solve(walk, tol, method, Clock())
    if status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    return _normalised(x)


def pagerank_run(
    graph: Any,
    damping: float = 0.85,
    tol: float = 1e-6,
    *,
    method: str = "auto",
    personalization: Any = None,
    time_limit: float | None = None,
) -> PageRankRun:
    """As `pagerank`, with the count of tasks and a bound on the error, which holds at any stop.

    Returns
    -------
    PageRankRun
        With `scores`, `tasks`, `error_bound` and `status`.

    References
    ----------
    Whang (2015), Chapter 6; Whang, Lenharth, Dhillon and Pingali (2015).

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> neo.pagerank_run(nx.path_graph(3), tol=1e-8).error_bound <= 1e-8
    True
    """
    clock = Clock(_checks.seconds(time_limit))
    walk = _Walk.of(graph, damping, personalization)
    x, tasks, status = _solve(walk, tol, method, clock)
    scores = _normalised(x)
    bound = _recentre(walk.residual(scores), walk.jumps, False) / (1 - walk.damping)
    return PageRankRun(scores, walk.labels, method, tasks, min(bound, 2.0), status)


@dataclass(frozen=True, eq=False)
class _Walk:
    """A random walk on `links` that, with chance 1 − `damping`, lands by `jumps`."""

    links: sparse.csr_array
    labels: Labels
    damping: float
    jumps: Floats
    symmetric: bool

    @classmethod
    def of(cls, graph: Any, damping: float, personalization: Any) -> _Walk:
        damping = _checks.number("damping", damping, 0, 1, "[)")
        if isinstance(graph, Graph):
            links, labels = graph.adjacency, graph.labels
        elif _is_ready(graph):
            links, labels = sparse.csr_array(graph, dtype=np.float64), range(graph.shape[0])
        else:
            edges = as_edges(graph)
            links, labels = edges.adjacency(symmetric=not edges.directed), edges.labels
        if links.nnz == 0:
            raise InputError("the graph has no edges")
        symmetric = isinstance(graph, Graph) or _is_symmetric(Rows.of(links))
        return cls(links, labels, damping, _jumps(personalization, labels), symmetric)

    @cached_property
    def outgoing(self) -> Rows:
        return Rows.of(self.links)

    @cached_property
    def incoming(self) -> Rows:
        return self.outgoing if self.symmetric else Rows.of(self.links.T.tocsr())

    @cached_property
    def share(self) -> Floats:
        """The part of a node's value that each unit of its outgoing weight carries."""
        weighted = len(self.outgoing.weights)
        out = self.links.sum(axis=1) if weighted else np.diff(self.links.indptr)
        return np.divide(self.damping, out, out=np.zeros(len(out)), where=out > 0)

    @cached_property
    def b(self) -> Floats:
        return (1 - self.damping) * self.jumps

    def residual(self, x: Floats) -> Floats:
        return self.b + self.links.T @ (self.share * x) - x

    def epsilon(self, tol: float) -> float:
        """Residuals below this keep the error of the normalised x below `tol`."""
        # The solution sums to 1 unless dangling nodes leak, and to 1 − α at the least.
        total = 1.0 if np.diff(self.links.indptr).all() else 1 - self.damping
        return tol * total * (1 - self.damping) / (2 * len(self.jumps))


def _solve(walk: _Walk, tol: float, method: str, clock: Clock) -> tuple[Floats, int, Status]:
    """The unnormalised solution, the count of tasks, and why the method stopped."""
    # Rounding error makes a smaller tolerance unreachable.
    tol = max(_checks.number("tol", tol, 0, ends="()"), 1e-16)
    _checks.choice("method", method, METHODS)
    steps = {"auto": _sweeps, "power-iter": _power}.get(
        method, partial(_data_driven, method=method)
    )
    outcome = run(steps(walk, tol), clock=clock)
    tasks = sum(int(record["tasks"]) for record in outcome.trace.records)
    return outcome.state, tasks, outcome.status


def _sweeps(walk: _Walk, tol: float) -> Iterator[Step[Floats]]:
    """Pushes in the order of the nodes (Gauss–Seidel), which need no worklist.

    A symmetric graph gives a positive definite system, where over-relaxation is safe and cuts the
    sweeps to a third. The factor is a little above Young's optimum, since too high a factor costs
    less than too low a one. On other graphs the residual is recentred after each sweep, which
    removes its slowest mode.
    """
    alpha, n = walk.damping, len(walk.jumps)
    omega = 2 / (1 + 0.87 * math.sqrt(1 - alpha**2)) if walk.symmetric else 1.0
    x, residual = np.zeros(n), walk.b.copy()
    while True:
        x = x.copy()
        _push_all(walk.outgoing, walk.share, omega, x, residual)
        error = _recentre(residual, walk.jumps, not walk.symmetric)
        yield Step(x, {"tasks": n})
        if error <= tol * (1 - alpha) * x.sum():
            return


def _power(walk: _Walk, tol: float) -> Iterator[Step[Floats]]:
    """Algorithm 6.1. Each row is computed alone, so threads do not change the result."""
    n, indptr = len(walk.jumps), walk.incoming.indptr
    threads = min(thread_count(), 1 + walk.links.nnz // _EDGES_A_THREAD)
    cuts = np.searchsorted(indptr, np.linspace(0, indptr[-1], threads + 1)[1:-1]).tolist()
    x, change = walk.b, math.inf
    while change >= walk.epsilon(tol):
        last, x = x, np.empty(n)
        pull = partial(_pull, walk.incoming, walk.share * last, walk.b, last, x)
        change = max(parallel_map(pull, pairwise([0, *cuts, n])))
        yield Step(x, {"tasks": n})


def _data_driven(walk: _Walk, tol: float, method: str) -> Iterator[Step[Floats]]:
    pulls, pushes, scheduler = _DATA_DRIVEN[method]
    incoming, x = walk.incoming if pulls else walk.outgoing, walk.b.copy()
    residual = walk.links.T @ (walk.share * x)
    rows, own = (walk.outgoing, incoming), np.zeros((worklists.MOST_PARTS, len(x)))
    system = worklists.System(
        *rows, walk.share, walk.b, x, residual, walk.epsilon(tol), pulls, pushes, own
    )
    # x only rises towards the solution, so it serves as an answer without a copy at each step.
    yield Step(x, {"tasks": 0})
    for tasks in scheduler(system):
        yield Step(x, {"tasks": tasks})


def _normalised(x: Floats) -> Floats:
    """Over-relaxation may leave entries just below 0; clipping them does not raise the error."""
    scores = np.maximum(x, 0)
    return scores / scores.sum()


def _is_ready(graph: Any) -> bool:
    """Whether a matrix can be used as it stands: converting it would cost a third of the time."""
    if not (sparse.issparse(graph) and graph.format == "csr" and graph.dtype.kind in "biuf"):
        return False
    square = graph.shape == (graph.shape[0],) * 2 and graph.has_canonical_format
    return square and graph.nnz > 0 and 0 < graph.data.min() <= graph.data.max() < np.inf


def _jumps(personalization: Any, labels: Labels) -> Floats:
    n = len(labels)
    if personalization is None:
        return np.full(n, 1 / n)
    advice = f"personalization must hold {n:,} finite weights, none negative and some positive"
    named = dict(personalization) if hasattr(personalization, "keys") else None
    rows = positions("personalization", named or (), labels)
    try:
        if named is None:
            weights = np.array(personalization, dtype=np.float64)
        else:
            weights = np.zeros(n)
            weights[rows] = list(named.values())
    except (TypeError, ValueError) as error:
        raise InputError(advice) from error
    if weights.shape != (n,) or not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
        raise InputError(advice)
    return weights / weights.sum()


@compiled
def _push_all(links: Rows, share: Floats, omega: float, x: Floats, residual: Floats) -> None:
    indptr, indices, weights = links
    for v in range(len(x)):
        moved = omega * residual[v]
        x[v] += moved
        residual[v] -= moved
        flow = moved * share[v]
        if len(weights):
            for p in range(indptr[v], indptr[v + 1]):
                residual[indices[p]] += flow * weights[p]
        else:
            for p in range(indptr[v], indptr[v + 1]):
                residual[indices[p]] += flow


@compiled
def _pull(
    links: Rows, flow: Floats, b: Floats, last: Floats, x: Floats, span: tuple[int, int]
) -> float:
    """Update a span of the nodes, and return the largest change."""
    indptr, indices, weights = links
    change = 0.0
    for v in range(span[0], span[1]):
        value = b[v]
        for p in range(indptr[v], indptr[v + 1]):
            value += flow[indices[p]] * (weights[p] if len(weights) else 1.0)
        x[v] = value
        change = max(change, abs(value - last[v]))
    return change


@vectorised
def _recentre(residual: Floats, jumps: Floats, in_place: bool) -> float:
    """‖r − (Σr)t‖₁, which over (1 − α)Σx bounds the L1 error of the normalised x.

    Taking a multiple of t from r only rescales b, and so the solution.
    """
    total = norm = 0.0
    for v in range(len(residual)):
        total += residual[v]
    for v in range(len(residual)):
        centred = residual[v] - total * jumps[v]
        norm += abs(centred)
        if in_place:
            residual[v] = centred
    return norm


@compiled
def _is_symmetric(links: Rows) -> bool:
    """Rows are sorted, so the mirror images of a row's entries turn up in the row's own order."""
    indptr, indices, weights = links
    mirror = indptr[:-1].copy()
    for v in range(len(mirror)):
        # Every entry below the diagonal must have been matched by now.
        for p in range(mirror[v], indptr[v + 1]):
            w = indices[p]
            q = mirror[w]
            if w < v or q == indptr[w + 1] or indices[q] != v:
                return False
            if len(weights) and weights[p] != weights[q]:
                return False
            mirror[w] += 1
    return True
