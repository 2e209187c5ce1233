"""What a caller asks of a relaxation, whichever method solves it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from neo_opt._types import Floats, Members
from neo_opt.errors import InputError
from neo_opt.relaxations.relaxation import Relaxation
from neo_opt.relaxations.scaled import Scaled
from neo_solvers import Clock

Function: TypeAlias = Callable[[Any, Any], Any]

# With a few columns more than clusters, the low-rank program escapes its poor local minima.
_SPARE_COLUMNS = 2
# Random columns do best on points and small graphs, but miss a large graph's tightest communities.
_MOST_NODES_FOR_RANDOM_START = 1_000


@dataclass(frozen=True)
class Extras:
    """What the user adds to a program: functions of (Y, f), or of (Z, f) for the SDP."""

    terms: tuple[Function, ...] = ()
    equalities: tuple[Function, ...] = ()
    inequalities: tuple[Function, ...] = ()

    @classmethod
    def of(cls, term: Any, equality: Any, inequality: Any) -> Extras:
        """From arguments that are each None, a function or a list of functions."""
        groups = [
            () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)
            for given in (term, equality, inequality)
        ]
        extras = cls(*groups)
        for name, function in extras.named():
            if not callable(function):
                raise InputError(f"{name} must be a function of two arguments; got {function!r}")
        return extras

    def named(self) -> Iterator[tuple[str, Function]]:
        """Each function with its name, such as "equality 0"."""
        groups = {"term": self.terms, "equality": self.equalities, "inequality": self.inequalities}
        for kind, functions in groups.items():
            for i, function in enumerate(functions):
                yield f"{kind} {i}", function

    def __bool__(self) -> bool:
        return any(self.named())


@dataclass(frozen=True, eq=False)
class Request:
    """A start, a rank, a tolerance and additions; None leaves each to the method."""

    rng: np.random.Generator
    start: Members | Relaxation | None = None
    rank: int | None = None
    tol: float | None = None
    extras: Extras = field(default_factory=Extras)

    def first_factor(self, scaled: Scaled, clock: Clock) -> Floats:
        """The V from which a low-rank method starts."""
        problem, start = scaled.problem, self.start
        rank = self.rank or problem.k + _SPARE_COLUMNS
        columns = None
        if start is None and problem.graph is not None and problem.n > _MOST_NODES_FOR_RANDOM_START:
            from neo_opt.primal import starts

            start = starts.start(problem, self.rng, clock)
        if isinstance(start, Relaxation):
            columns = start.Y[problem.active] / scaled.v[:, None]
            if start.problem.k == problem.k:
                rank = self.rank or max(columns.shape[1], rank * (start.method == "sdp"))
            columns = columns[:, np.sort(np.argsort(-np.linalg.norm(columns, axis=0))[:rank])]
            columns *= np.sqrt(problem.k) / np.linalg.norm(columns)
        elif start is not None:
            columns = scaled.columns(start[:, :rank], self.rng)
        return scaled.start(columns, rank, self.rng)
