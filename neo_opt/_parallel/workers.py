"""What all kinds of workers do, and the simplest kind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, Generic, Self, TypeAlias, TypeVar

from neo_opt._parallel.threads import parallel_map
from neo_solvers import Clock

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")

Work: TypeAlias = Callable[[Shared, Item, Clock], Answer]


class Workers(ABC, Generic[Shared]):
    """Places where a function can run, all holding the same data, which none may change."""

    def __init__(self, shared: Shared) -> None:
        self.shared = shared

    @abstractmethod
    def run(
        self,
        function: Work[Shared, Item, Answer],
        items: Sequence[Item],
        clock: Clock,
        done: Callable[[int, Answer], object],
        crashed: Callable[[int], object] | None = None,
    ) -> None:
        """Call ``done(index, function(shared, item, clock))`` as each item ends, on any thread.

        An item that has not begun when the clock stops is left out. Ctrl-C stops the clock and is
        raised. An item that ends every process that tries it goes to `crashed`, or is an error.
        """

    def answers(
        self, function: Work[Shared, Item, Answer], items: Sequence[Item], clock: Clock
    ) -> dict[int, Answer]:
        """The answers by index, in order, of the items that ended before the clock or Ctrl-C."""
        answers: dict[int, Answer] = {}
        with suppress(KeyboardInterrupt):  # the clock has noted it
            self.run(function, items, clock, answers.__setitem__)
        return dict(sorted(answers.items()))

    def map(self, function: Work[Shared, Item, Answer], items: Iterable[Item]) -> list[Answer]:
        """``function(shared, item, clock)`` of each item, in order. Only Ctrl-C stops the clock."""
        answers: dict[int, Answer] = {}
        self.run(function, list(items), Clock(), answers.__setitem__)
        return [answers[index] for index in sorted(answers)]

    def close(self) -> None:
        """Free the workers' copies of the data."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()


class Threads(Workers[Shared]):
    """The cores of this machine, for functions that release the GIL."""

    def run(
        self,
        function: Work[Shared, Item, Answer],
        items: Sequence[Item],
        clock: Clock,
        done: Callable[[int, Answer], object],
        crashed: Callable[[int], object] | None = None,
    ) -> None:
        def attempt(index: int) -> None:
            if not clock.stopped:
                done(index, function(self.shared, items[index], clock))

        try:
            parallel_map(attempt, range(len(items)), clock)
        except KeyboardInterrupt:
            clock.interrupt()
            raise
