"""The pieces of a search that run side by side, and how their covers are ranked."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

from neo_opt._parallel import Workers
from neo_opt._types import Members
from neo_opt.model.problem import Problem
from neo_opt.primal.exchange.instance import Encoding
from neo_solvers import Clock

Answer = TypeVar("Answer")


class Incumbent(NamedTuple):
    """Memberships that meet the budgets, their objective, and their excess over the constraints."""

    members: Members
    objective: float
    excess: float

    def rank(self) -> tuple[float, float]:
        """Sorts the best first. Covers that differ by rounding alone rank equal."""
        return round(self.excess, 9), float(f"{self.objective:.11e}")


def distinct_ranking(covers: Iterable[Incumbent]) -> list[Incumbent]:
    """One cover of each rank, the best first."""
    return sorted({found.rank(): found for found in covers}.values(), key=Incumbent.rank)


@dataclass(frozen=True, eq=False)
class SearchContext:
    """What all tasks of a search share. Each worker gets it once."""

    problem: Problem

    @cached_property
    def encoding(self) -> Encoding:
        return Encoding.of(self.problem)

    def judge(self, members: Members) -> Incumbent:
        problem = self.problem
        return Incumbent(members, problem.value(members), problem.constraints.excess(members))


def run_tasks(
    workers: Workers[SearchContext],
    tasks: Sequence[Callable[[SearchContext, Clock], Answer]],
    clock: Clock,
) -> list[Answer | None]:
    """The answer of each task, or None if the clock stopped before it began."""
    answers = workers.answers(_call, tasks, clock)
    return [answers.get(index) for index in range(len(tasks))]


def _call(shared: SearchContext, task: Callable[..., Answer], clock: Clock) -> Answer:
    return task(shared, clock)
