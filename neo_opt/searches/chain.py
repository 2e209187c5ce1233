"""Searches one after another."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from neo_opt.errors import InputError
from neo_opt.method import Context, Search
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_opt.searches.elite import Elite
from neo_opt.searches.function import as_search
from neo_solvers import Status, Step


@dataclass(frozen=True, init=False, repr=False)
class Chain(Search):
    """Run searches in turn, each from the best covers of those before it.

    Under a time limit, each search may take an equal share of the time that is left.

    Parameters
    ----------
    *searches : Search or function
        A plain function takes no start, so it belongs at the front.

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
    >>> search = neo.Chain(neo.Iterative(max_steps=1), neo.LocalSearch())
    >>> neo.solve(problem, search=search, bound=False).objective
    1.0
    """

    searches: tuple[Search, ...]

    def __init__(self, *searches: Search | Callable[..., Any]) -> None:
        if not searches:
            raise InputError("Chain takes at least one search")
        object.__setattr__(self, "searches", tuple(map(as_search, searches)))

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Cover]]:
        """The steps of each search, and after each search the best cover so far."""
        elite, cut_short = Elite(problem, context.covers), None
        for done, search in enumerate(self.searches):
            clock = context.clock.share(1 / (len(self.searches) - done))
            elite = Elite(problem, elite.covers)
            status = yield from elite.follow(search, replace(context, clock=clock))
            if status in (Status.TIME_LIMIT, Status.INTERRUPTED):
                cut_short = status
            if elite:
                is_last = done + 1 == len(self.searches)
                best = problem.cover(elite.best.members)
                yield Step(best, status=(cut_short or status) if is_last else None)

    def __repr__(self) -> str:
        return f"Chain({', '.join(map(repr, self.searches))})"
