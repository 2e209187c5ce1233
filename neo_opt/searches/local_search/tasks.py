"""The pieces of a search that run side by side, and what they share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from neo_opt import _cost
from neo_opt._parallel import Workers, one_core
from neo_opt._types import Members
from neo_opt.model.problem import Problem
from neo_opt.primal.exchange.instance import Encoding, sweep_work
from neo_opt.searches.elite import Candidate
from neo_solvers import Clock

Answer = TypeVar("Answer")


@dataclass(frozen=True, eq=False)
class SearchContext:
    """What all tasks of a search share. Each worker gets it once."""

    problem: Problem

    @cached_property
    def encoding(self) -> Encoding:
        return Encoding.of(self.problem)

    def judge(self, members: Members) -> Candidate:
        return Candidate.of(self.problem, members)


def run_tasks(
    workers: Workers[SearchContext],
    tasks: Sequence[Callable[[SearchContext, Clock], Answer]],
    clock: Clock,
) -> list[Answer | None]:
    """The answer of each task, or None if the clock stopped before it began."""
    threads_pay = sweep_work(workers.shared.problem) >= _cost.LEAST_THREADED_SWEEP
    with nullcontext() if threads_pay else one_core():
        answers = workers.answers(_call, tasks, clock)
    return [answers.get(index) for index in range(len(tasks))]


def _call(shared: SearchContext, task: Callable[..., Answer], clock: Clock) -> Answer:
    return task(shared, clock)
