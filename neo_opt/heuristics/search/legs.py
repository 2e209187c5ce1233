"""The pieces of a search that run side by side, and how their covers are ranked."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from neo_opt._threads import parallel_map
from neo_opt._types import Members
from neo_opt.graph.partitioning import partition
from neo_opt.heuristics.search.limits import Limits
from neo_opt.heuristics.search.state import Instance
from neo_opt.heuristics.search.walk import walk
from neo_opt.model.cover import memberships
from neo_opt.model.problem import Problem
from neo_solvers import Clock

Answer = TypeVar("Answer")
Starter: TypeAlias = Callable[[Problem, np.random.Generator, Clock], Members]

SMALL = 150
"""On fewer points than this, a walk finds its way sooner than a careful start is made."""

_SMALLEST_PART, _TIGHT_PARTS = 10, 4


class Found(NamedTuple):
    """Feasible memberships, their objective, and their excess over the limits."""

    members: Members
    objective: float
    excess: float

    @classmethod
    def of(cls, problem: Problem, limits: Limits, members: Members) -> Found:
        """These memberships, judged."""
        return cls(members, problem.value(members), limits.excess(members))

    def rank(self) -> tuple[float, float]:
        """Sorts the best first. Covers that differ by rounding alone rank equal."""
        return round(self.excess, 9), float(f"{self.objective:.11e}")


@dataclass(frozen=True, eq=False)
class Leg:
    """One walk's share of a round. It can be pickled, and depends on its fields alone."""

    problem: Problem
    limits: Limits
    instance: Instance
    start: Members | Starter
    donor: Members | None
    seed: int
    work: float

    def __call__(self, clock: Clock) -> Found:
        problem, instance, rng = self.problem, self.instance, np.random.default_rng(self.seed)
        members = self.start(problem, rng, clock) if callable(self.start) else self.start
        donor = _tight_parts(problem, rng) if self.donor is None and self.work else self.donor
        offered = None if donor is None else instance.rows(donor)
        rows = walk(
            instance,
            instance.rows(members),
            rng,
            self.work,
            clock,
            offered,
            is_fresh=self.donor is None,
        )
        return Found.of(problem, self.limits, instance.members(rows, problem.n))


def _tight_parts(problem: Problem, rng: np.random.Generator) -> Members | None:
    """The best parts of a fine partition: small clusters that random seeds would seldom hit."""
    n, most = problem.n, problem.n // _SMALLEST_PART
    if problem.graph is None or n < SMALL or most <= problem.k:
        return None
    count = int(problem.k * (most / problem.k) ** rng.uniform(0.3, 1))
    parts = memberships(np.arange(n), partition(problem.adjacency, count, rng), (n, count))
    costs = problem.kernel.scatter(problem.weights, parts)
    return parts[:, np.argsort(costs, kind="stable")[:_TIGHT_PARTS]]


def run_all(legs: Sequence[Callable[[Clock], Answer]], clock: Clock) -> list[Answer | None]:
    """The one place where the search is spread. A leg that the clock forestalls gives None."""
    answers: list[Answer | None] = [None] * len(legs)

    def attempt(index: int) -> None:
        if not clock.stopped:
            answers[index] = legs[index](clock)

    try:
        parallel_map(attempt, range(len(legs)), clock)
    except KeyboardInterrupt:  # the answers so far are still wanted
        clock.interrupt()
    return answers
