"""The elite set: the best few covers of a run, judged by the problem and not by their finder."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from neo_opt._types import Members
from neo_opt.errors import InputError
from neo_opt.method import Context, Search
from neo_opt.model.cover import Cover, same_memberships
from neo_opt.model.problem import Problem
from neo_opt.searches.deferred import DeferredCover
from neo_solvers import Status, Step

ELITE_SIZE = 6


class Candidate(NamedTuple):
    """Memberships with their figures. Meeting the budgets counts first, then the constraints."""

    breaks_budgets: bool
    excess: float
    objective: float
    members: Members

    @classmethod
    def of(cls, problem: Problem, members: Members) -> Candidate:
        breaks_budgets = bool(problem.budgets.violations(members))
        excess = problem.constraints.excess(members)
        return cls(breaks_budgets, excess, problem.value(members), members)

    @property
    def is_feasible(self) -> bool:
        return not (self.breaks_budgets or self.excess)

    def rank(self) -> tuple[float, ...]:
        """Sorts the best first. Covers that differ by rounding alone rank equal."""
        return self.breaks_budgets, round(self.excess, 9), float(f"{self.objective:.11e}")


def distinct_ranking(candidates: Iterable[Candidate]) -> list[Candidate]:
    """One candidate of each rank, the best first."""
    return sorted({found.rank(): found for found in candidates}.values(), key=Candidate.rank)


class Elite:
    """Keeps distinct covers in order of merit, to the last digit. Of two that tie, the earlier."""

    def __init__(self, problem: Problem, covers: Iterable[Cover] = ()) -> None:
        self._problem = problem
        self._ranked: list[Candidate] = []
        self._latest: Cover | None = None
        self._judged: Candidate | None = None  # the latest, once someone has asked
        for cover in covers:
            self.add(cover)

    def __bool__(self) -> bool:
        return bool(self._ranked) or self._latest is not None

    def add(self, cover: Cover) -> None:
        """A deferred cover stays unread, and replaces the deferred one before it."""
        if not isinstance(cover, Cover):
            raise InputError(f"a search must yield Covers; got a {type(cover).__name__}")
        if isinstance(cover, DeferredCover):
            self._latest, self._judged = cover, None
        else:
            self._ranked = _merged(self._ranked, self._judge(cover))

    def follow(
        self, search: Search, context: Context
    ) -> Generator[Step[Cover], None, Status | None]:
        """Run a search from these covers, and add its own. Returns why it stopped, if it says."""
        status = None
        for step in search.steps(self._problem, replace(context, covers=self.covers)):
            self.add(checked_step(step).state)
            yield replace(step, status=None)
            if status := step.status or context.clock.stopped:
                break
        return status

    @property
    def best(self) -> Candidate:
        return self._all()[0]

    @property
    def covers(self) -> tuple[Cover, ...]:
        """The best first."""
        return tuple(self._problem.cover(candidate.members) for candidate in self._all())

    def _all(self) -> list[Candidate]:
        if self._latest is None:
            return self._ranked
        self._judged = self._judged or self._judge(self._latest)
        return _merged(self._ranked, self._judged)

    def _judge(self, cover: Cover) -> Candidate:
        members = self._problem.members(cover)
        # A method may report its best cover at every step, and an objective can cost more than one.
        if self._ranked and same_memberships(members, self._ranked[0].members):
            return self._ranked[0]
        return Candidate.of(self._problem, members.copy())  # a search may reuse its matrix


def checked_step(step: object) -> Step[Any]:
    """What a user's method has yielded, if that is a `Step`."""
    if not isinstance(step, Step):
        raise InputError(f"a method must yield Steps, as Step(state); got a {type(step).__name__}")
    return step


def _merged(ranked: list[Candidate], new: Candidate) -> list[Candidate]:
    if any(old[:3] == new[:3] for old in ranked):
        return ranked
    return sorted([*ranked, new], key=lambda candidate: candidate[:3])[:ELITE_SIZE]
