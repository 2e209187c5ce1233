"""The one meaning of ``executor=``: local threads for None, or the workers of a Dask client."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Generic, Self, TypeAlias, TypeVar

from neo_opt._threads import parallel_map
from neo_opt.errors import InputError
from neo_solvers import Clock

if TYPE_CHECKING:
    from distributed import Client

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")

Executor: TypeAlias = "Client | None"


def checked(executor: object) -> Executor:
    """`executor` as None or a Dask client that is ready for work."""
    if executor is None:
        return None
    # Whoever holds a client has imported its module, so Dask is never loaded just to ask.
    distributed = sys.modules.get("distributed")
    if distributed is None or not isinstance(executor, distributed.Client):
        raise InputError(
            "executor must be None, for this machine's cores, or a dask.distributed.Client, "
            f"as in Client(address) or Client(cluster); got {executor!r}"
        )
    if executor.asynchronous:
        raise InputError("executor is an asynchronous Dask client; pass an ordinary one")
    if executor.status != "running":
        raise InputError(f"executor is a Dask client that is {executor.status}; connect a new one")
    return executor


def spread(executor: object, shared: Shared) -> Workers[Shared]:
    """The executor's workers, which get `shared` once however many maps follow. Use in ``with``."""
    client = checked(executor)
    if client is None:
        return Threads(shared)
    from neo_opt._cluster import Cluster

    return Cluster(shared, client)


class Workers(ABC, Generic[Shared]):
    """Places where a function can run, all holding the same data, which none may change."""

    def __init__(self, shared: Shared) -> None:
        self.shared = shared

    @abstractmethod
    def run(
        self,
        function: Callable[[Shared, Item, Clock], Answer],
        items: Sequence[Item],
        clock: Clock,
        done: Callable[[int, Answer], object],
        crashed: Callable[[int], object] | None = None,
    ) -> None:
        """Call ``done(index, function(shared, item, clock))`` as each item ends, on any thread.

        An item that has not begun when the clock stops is left out. Ctrl-C stops the clock and is
        raised. An item that ends every process that tries it goes to `crashed`, or is an error.
        """

    def map(
        self, function: Callable[[Shared, Item, Clock], Answer], items: Iterable[Item]
    ) -> list[Answer]:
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
        function: Callable[[Shared, Item, Clock], Answer],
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
