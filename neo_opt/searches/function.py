"""A user's plain function as a search."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from neo_opt.errors import InputError
from neo_opt.method import Context, Search
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_solvers import Step


@dataclass(frozen=True, repr=False)
class Function(Search):
    """Calls ``function(problem, seed=seed)`` once."""

    function: Callable[..., Any]

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Cover]]:
        yield Step(cover_of(call_quietly(self.function, problem, context.seed)))

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", None) or repr(self.function)


def as_search(given: object) -> Search:
    """A `Search` as it is, and a function as one."""
    if isinstance(given, Search):
        return given
    if isinstance(given, type):
        raise InputError(f"a search must be a value, not a class; write {given.__name__}()")
    if not callable(given):
        raise InputError(
            "a search must be a Search, such as LocalSearch(), or a function of (problem, seed); "
            f"got {given!r}"
        )
    return Function(given)


def call_quietly(function: Callable[..., Any], problem: Problem, seed: int | None) -> Any:
    """The function's answer. One that can show a progress bar is told not to."""
    has_bar = "progress" in inspect.signature(function).parameters
    return function(problem, seed=seed, **{"progress": False} if has_bar else {})


def cover_of(answer: Any) -> Cover:
    """A `Cover` itself, that of a `Result`, or the rounding of a `Relaxation`."""
    cover = answer.round() if hasattr(answer, "full_Z") else getattr(answer, "cover", answer)
    if not isinstance(cover, Cover):
        raise InputError(
            f"a method must return a Result, a Relaxation or a Cover; got {type(answer).__name__}"
        )
    return cover
