"""The pieces of a search that run side by side, and how their covers are ranked."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from neo_opt._parallel import Workers
from neo_opt._types import Members
from neo_opt.model.problem import Problem
from neo_opt.searches.local_search.limits import Limits
from neo_opt.searches.local_search.parts import tightest_parts
from neo_opt.searches.local_search.state import Instance
from neo_opt.searches.local_search.walk import walk
from neo_solvers import Clock

Answer = TypeVar("Answer")
Starter: TypeAlias = Callable[[Problem, np.random.Generator, Clock], Members]

SMALL = 150
"""On fewer points than this, a walk finds its way sooner than a careful start is made."""


class Found(NamedTuple):
    """Feasible memberships, their objective, and their excess over the limits."""

    members: Members
    objective: float
    excess: float

    def rank(self) -> tuple[float, float]:
        """Sorts the best first. Covers that differ by rounding alone rank equal."""
        return round(self.excess, 9), float(f"{self.objective:.11e}")


def distinct_ranking(covers: Iterable[Found]) -> list[Found]:
    """One cover of each rank, the best first."""
    return sorted({found.rank(): found for found in covers}.values(), key=Found.rank)


@dataclass(frozen=True, eq=False)
class Goal:
    """A problem and the limits on its covers: all that the legs of a search have in common."""

    problem: Problem
    limits: Limits

    @cached_property
    def instance(self) -> Instance:
        """The whole problem, as the walks take it."""
        return Instance.of(self.problem, self.limits)

    def judge(self, members: Members) -> Found:
        """These feasible memberships, with their figures."""
        return Found(members, self.problem.value(members), self.limits.excess(members))


@dataclass(frozen=True, eq=False)
class Leg:
    """One walk's share of a round. Its answer is the same wherever it runs."""

    start: Members | Starter
    donor: Members | None
    seed: int
    work: float

    def __call__(self, goal: Goal, clock: Clock) -> Found:
        problem, instance, rng = goal.problem, goal.instance, np.random.default_rng(self.seed)
        members = self.start(problem, rng, clock) if callable(self.start) else self.start
        donor, is_fresh = self.donor, self.donor is None
        if is_fresh and self.work and problem.graph is not None and problem.n >= SMALL:
            donor = tightest_parts(problem, rng)
        offered = None if donor is None else instance.rows(donor)
        rows = instance.rows(members)
        rows = walk(instance, rows, rng, self.work, clock, offered, is_fresh=is_fresh)
        return goal.judge(instance.members(rows, problem.n))


def run_all(
    workers: Workers[Goal], legs: Sequence[Callable[[Goal, Clock], Answer]], clock: Clock
) -> list[Answer | None]:
    """The one place where the search is spread. A leg that the clock forestalls gives None."""
    answers: list[Answer | None] = [None] * len(legs)
    with suppress(KeyboardInterrupt):  # the clock has noted it, and the answers so far are wanted
        workers.run(_run_leg, legs, clock, answers.__setitem__)
    return answers


def _run_leg(goal: Goal, leg: Callable[[Goal, Clock], Answer], clock: Clock) -> Answer:
    return leg(goal, clock)
