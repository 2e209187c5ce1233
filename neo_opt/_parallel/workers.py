"""Workers that hold the same data: threads here, and in subclasses processes and Dask."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, Generic, NamedTuple, Self, TypeAlias, TypeVar

from neo_opt._parallel.threads import Answer, Item, parallel_map
from neo_solvers import Clock

Shared = TypeVar("Shared")

Work: TypeAlias = Callable[[Shared, Item, Clock], Answer]
Done: TypeAlias = Callable[[int, Any], object]
"""Takes the index of an item, and its answer or a `Crash`."""


class Crash(NamedTuple):
    """Stands for the answer to an item that killed every process that tried it."""

    error: Exception


class Workers(Generic[Shared]):
    """Run ``function(shared, item, clock)`` for many items. No function may change `shared`."""

    def __init__(self, shared: Shared) -> None:
        self.shared = shared

    def run(self, function: Work, items: Sequence[Any], clock: Clock, done: Done) -> None:
        """Call `done` as each item ends, on any thread.

        An item that has not begun when the clock stops is left out. Ctrl-C stops the clock and is
        raised.
        """
        try:
            self._run(function, items, clock, done)
        except KeyboardInterrupt:
            clock.interrupt()
            raise

    def answers(
        self, function: Work[Shared, Item, Answer], items: Sequence[Item], clock: Clock
    ) -> dict[int, Answer]:
        """The answers by index, in order, of the items that ended before the clock or Ctrl-C."""
        answers: dict[int, Answer] = {}

        def keep(index: int, answer: Answer | Crash) -> None:
            if isinstance(answer, Crash):
                raise answer.error
            answers[index] = answer

        with suppress(KeyboardInterrupt):  # the clock has noted it
            self.run(function, items, clock, keep)
        return dict(sorted(answers.items()))

    def map(self, function: Work[Shared, Item, Answer], items: Iterable[Item]) -> list[Answer]:
        """The answers to all items, in order. Only Ctrl-C stops the clock, and it is raised."""
        answers = self.answers(function, list(items), clock := Clock())
        if clock.stopped:
            raise KeyboardInterrupt
        return list(answers.values())

    def _run(self, function: Work, items: Sequence[Any], clock: Clock, done: Done) -> None:
        def attempt(index: int) -> None:
            if not clock.stopped:
                done(index, function(self.shared, items[index], clock))

        parallel_map(attempt, range(len(items)), clock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        """Subclasses free their workers' copies of the data."""
