"""Branch and bound: minimisation by a search that has a valid bound at every moment."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from neo_solvers.loop import Step
from neo_solvers.status import Status

Node = TypeVar("Node")
Solution = TypeVar("Solution")


@dataclass(frozen=True)
class Expansion(Generic[Node, Solution]):
    """What became of a node. Each of its solutions lies in a child, or is accounted for here.

    Attributes
    ----------
    children
        The parts that remain to be searched, each after a lower bound on its solutions.
    discarded
        A lower bound on the solutions that lie in no child, other than the one `found`.
    found
        The objective of a solution that was met on the way, and that solution.
    nodes
        How many nodes were bounded: an expansion may go many levels down.
    """

    children: Sequence[tuple[float, Node]] = ()
    discarded: float = math.inf
    found: tuple[float, Solution] | None = None
    nodes: int = 1


@dataclass(frozen=True)
class Search(Generic[Solution]):
    """The best solution so far, a bound on every solution, and the nodes that they took."""

    solution: Solution
    objective: float
    lower_bound: float = -math.inf
    nodes: int = 0


def branch_and_bound(
    root: Node,
    expand: Callable[[Node, float], Expansion[Node, Solution]],
    start: Search[Solution],
    cutoff: Callable[[float], float],
    *,
    max_open: int = 1_000_000,
) -> Iterator[Step[Search[Solution]]]:
    """Expand the node of least bound, until no node can hold a solution below the cutoff.

    Parameters
    ----------
    root
        The node that holds every solution.
    expand
        Takes a node and the cutoff. It may discard whatever it can bound by the cutoff, or by the
        objective of a solution that it returns.
    start
        The incumbent, and a bound that is already known.
    cutoff
        The bound that proves an objective optimal: a rising function, at most its argument.
    max_open
        With more open nodes than this, subtrees are finished depth first, which takes no memory.

    Yields
    ------
    Step
        The start, then one an expansion. The last has `Status.OPTIMAL` if the bound reached the
        cutoff, `Status.INFEASIBLE` if there is no solution, and `Status.INACCURATE` if `expand`
        discarded more than it could account for.
    """
    solution, objective, nodes = start.solution, start.objective, start.nodes
    ticket = itertools.count(0, -1)  # among equal bounds, the newest node goes first
    heap = [(start.lower_bound, next(ticket), root)]
    stack: list[tuple[float, int, Node]] = []
    discarded = math.inf
    while True:
        least = min([discarded, objective, *(entry[0] for entry in heap[:1] + stack)])
        status = None
        if least >= cutoff(objective):
            status = Status.OPTIMAL if objective < math.inf else Status.INFEASIBLE
        elif not heap and not stack:
            status = Status.INACCURATE
        record = {"objective": objective, "lower_bound": least, "nodes": nodes}
        yield Step(Search(solution, objective, least, nodes), record, status)
        if status is not None:
            return

        bound, _, node = stack.pop() if stack else heapq.heappop(heap)
        if bound >= cutoff(objective):
            discarded = min(discarded, bound)
            continue
        expansion = expand(node, cutoff(objective))
        nodes += expansion.nodes
        discarded = min(discarded, max(bound, expansion.discarded))
        if expansion.found is not None and expansion.found[0] < objective:
            objective, solution = expansion.found
        for child_bound, child in expansion.children:
            entry = max(bound, child_bound), next(ticket), child
            if len(heap) < max_open:
                heapq.heappush(heap, entry)
            else:
                stack.append(entry)
