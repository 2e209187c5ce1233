"""The pieces of a search that run side by side, and how their covers are ranked."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from neo_opt._threads import parallel_map
from neo_opt._types import Members
from neo_opt.heuristics.search.limits import Limits
from neo_opt.heuristics.search.state import Instance
from neo_opt.heuristics.search.walk import walk
from neo_opt.model.problem import Problem
from neo_solvers import Clock

Answer = TypeVar("Answer")
Starter: TypeAlias = Callable[[Problem, np.random.Generator, Clock], Members]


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
    """One walk's share of a round. It can be pickled, and its answer depends on its fields alone."""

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
        donor = None if self.donor is None else instance.rows(self.donor)
        rows = walk(instance, instance.rows(members), rng, self.work, clock, donor)
        return Found.of(problem, self.limits, instance.members(rows, problem.n))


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
