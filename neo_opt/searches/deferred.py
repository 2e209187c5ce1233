"""A cover that is built only if someone looks at it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

from neo_opt._types import Members
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem


class DeferredCover(Cover):
    """Most steps of a search are never read, and building a cover can cost more than a step."""

    def __init__(self, problem: Problem, members: Callable[[], Members]) -> None:
        self.labels, self._problem, self._members = problem.labels, problem, members

    @cached_property
    def matrix(self) -> Members:  # type: ignore[override]
        matrix = self._problem.cover(self._members()).matrix
        del self._problem, self._members
        return matrix

    def __reduce__(self) -> tuple[Any, ...]:
        return Cover, (self.matrix, self.labels)
