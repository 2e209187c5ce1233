"""Relax, round and improve: the LRSDP pipeline (Whang 2015, §4.3)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, fields, replace
from itertools import chain, islice

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.errors import InputError
from neo_opt.method import Context, Search
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_opt.primal.repair import repair
from neo_opt.relaxations.relax import Method, checked_method, relax_on
from neo_opt.relaxations.relaxation import rounding_of
from neo_opt.relaxations.request import Request
from neo_opt.relaxations.rounding import RULES
from neo_opt.searches.elite import Elite
from neo_opt.searches.iterative import Iterative
from neo_opt.searches.reductions import from_sample, from_two_levels, starter
from neo_solvers import Step


@dataclass(frozen=True, repr=False)
class LRSDP(Search):
    """Solve the low-rank relaxation from a good cover, round it, and finish by NEO-K-Means.

    The defaults are the pipeline of the thesis. Its result is that of the rounding, even where the
    start was better.

    Parameters
    ----------
    method : {"alm", "palm", "admm", "printed", "sdp"} or a configured method
        What solves the relaxation, as in `relax`.
    rounding : {"counts", "top", "scaled", "best"}, optional
        As in `Relaxation.round`. By default "counts" for points and "top" for a graph.
    sample : float, optional
        Relax only this share of the points, at least ten a cluster. It does not apply to graphs.
    two_level : bool
        Find about √k clusters first, and then split each.
    starts : int
        The relaxation starts from the best of so many runs of NEO-K-Means, or from the best cover
        that the search is given. With 0 it starts as `relax` does.
    spare_columns : int
        The rank of the relaxation is k plus this.
    random_roundings : int
        Further roundings, at random.
    tol, max_steps
        When the relaxation stops, as in `relax`.
    final : Search or None
        What improves the roundings.

    References
    ----------
    Hou, Whang, Gleich and Dhillon (2015a); Whang (2015), §4.3.

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
    >>> neo.solve(problem, search=neo.LRSDP(neo.PALM()), bound=False).objective
    1.0
    """

    method: Method = "alm"
    _: KW_ONLY
    rounding: str | None = None
    sample: float | None = None
    two_level: bool = False
    starts: int = 5
    spare_columns: int = 0
    random_roundings: int = 0
    tol: float = 1e-3
    max_steps: int | None = None
    final: Search | None = Iterative()  # noqa: RUF009 (it is frozen)

    def __post_init__(self) -> None:
        checked_method(self.method)
        _checks.number("tol", self.tol, 0, 1, ends="()")
        for name in ("starts", "spare_columns", "random_roundings"):
            _checks.integer(name, getattr(self, name), 0)
        if self.max_steps is not None:
            _checks.integer("max_steps", self.max_steps, 0)
        if self.rounding is not None:
            _checks.choice("rounding", self.rounding, RULES)
        if self.sample is not None:
            _checks.number("sample", self.sample, 0, 1, ends="(]")
        if not isinstance(self.final, Search | None):
            raise InputError(f"final must be a Search, such as Iterative(); got {self.final!r}")

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Cover]]:
        """Each rounding, and then the steps of the final search."""
        elite = Elite(problem)
        for members in self._roundings(problem, context):
            elite.add(cover := problem.cover(members))
            yield Step(cover, {"objective": problem.value(members)})
        if self.final is not None:
            yield from self.final.steps(problem, replace(context, covers=elite.covers))

    def _roundings(self, problem: Problem, context: Context) -> Iterator[Members]:
        rng, clock = context.rng, context.clock
        if self.sample is not None:
            if problem.graph is not None:
                raise InputError("sample takes points or a kernel; for a graph, use two_level")
            solver = starter(replace(self, sample=None), context.effort)
            members = from_sample(problem, rng, clock, solver=solver, share=self.sample)
            yield repair(problem, members, clock)
        elif self.two_level:
            solver = starter(replace(self, two_level=False), context.effort)
            yield repair(problem, from_two_levels(problem, rng, clock, solver=solver), clock)
        else:
            start = self._start(problem, context)
            if start is not None and clock.stopped:
                yield start
                return
            request = Request(rng, start, problem.k + self.spare_columns, self.tol)
            relaxation = relax_on(clock, problem, self.method, request, self.max_steps)
            rounding = rounding_of(relaxation, clock)
            rule = self.rounding or ("counts" if problem.graph is None else "top")
            at_random = islice(rounding.at_random(rng), self.random_roundings)
            yield from chain(rounding.by_rule(rule), at_random)

    def _start(self, problem: Problem, context: Context) -> Members | None:
        elite, iterate = Elite(problem, context.covers), starter(Iterative(), context.effort)
        for _ in range(0 if elite else self.starts):
            elite.add(problem.cover(iterate(problem, context.rng, context.clock)))
            if context.clock.stopped:
                break
        return elite.best.members if elite else None

    def __repr__(self) -> str:
        given = (field.name for field in fields(self) if getattr(self, field.name) != field.default)
        return f"LRSDP({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"
