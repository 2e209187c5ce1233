"""Data in shards, and the shuffle that ends a round.

No task changes what it is given, so Dask can repeat any whose result a dead worker took with it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import getitem
from typing import Any, NamedTuple, TypeAlias
from uuid import uuid4

import dask
import numpy as np
from dask.delayed import Delayed
from dask.utils import funcname

from neo_opt._parallel import Executor
from neo_opt._types import Ints

Shards: TypeAlias = Sequence[Delayed]
Columns: TypeAlias = tuple[np.ndarray, ...]
Mail: TypeAlias = list[Columns]
"""For each shard, the rows that go to it."""


class Pieces(NamedTuple):
    """A symmetric graph. Shard s has the rows from ``bounds[s]`` to ``bounds[s + 1]``."""

    shards: Shards
    bounds: Ints


class Piece(NamedTuple):
    """Rows from `first` on, whose sorted `targets` are numbered as in the whole graph."""

    first: int
    indptr: Ints
    targets: Ints

    @classmethod
    def of(cls, first: int, last: int, sources: Ints, targets: Ints) -> Piece:
        """From entries in which the targets of each source ascend."""
        counts = np.bincount(sources - first, minlength=last - first)
        return cls(int(first), starts(counts), targets[np.argsort(sources, kind="stable")])

    @property
    def nodes(self) -> Ints:
        return self.first + np.arange(len(self.indptr) - 1)

    @property
    def sources(self) -> Ints:
        return np.repeat(self.nodes, np.diff(self.indptr))


@dataclass(frozen=True)
class Rounds:
    """Where tasks run."""

    client: Executor

    def keep(self, shards: Shards) -> Shards:
        """Start computing the shards, and leave them with the workers."""
        return dask.persist(*shards, scheduler=self.client, optimize_graph=False)

    def ask(self, function: Callable[..., Any], *shards: Shards) -> list[Any]:
        """A small answer from each shard."""
        asked = each(function, *shards)
        return list(dask.compute(*asked, scheduler=self.client, optimize_graph=False))

    def entry_bounds(self, graph: Pieces) -> Ints:
        """Where each shard's entries begin and end, counted through the whole graph."""
        return starts(self.ask(_entries, graph.shards))


def task(function: Callable[..., Any], *arguments: Any) -> Delayed:
    name = funcname(function).strip("_")
    return dask.delayed(function, name=name)(*arguments, dask_key_name=f"{name}-{uuid4().hex}")


def each(function: Callable[..., Any], *shards: Iterable[Any]) -> Shards:
    """The function of each shard, or of the matching shards of several collections."""
    return [task(function, *arguments) for arguments in zip(*shards, strict=True)]


def mail(bounds: np.ndarray, *columns: np.ndarray) -> Mail:
    """The rows, each addressed to the shard whose range holds its first column."""
    shard = shard_of(bounds, columns[0])
    order = np.argsort(shard, kind="stable")
    cuts = starts(np.bincount(shard, minlength=len(bounds) - 1))
    return [tuple(column[order[a:b]] for column in columns) for a, b in pairwise(cuts)]


def shard_of(bounds: np.ndarray, keys: np.ndarray) -> Ints:
    """In the smallest type that will do, which NumPy sorts by radix."""
    return np.searchsorted(bounds[1:-1], keys, "right").astype(np.min_scalar_type(len(bounds)))


def letters(mails: Shards, count: int | None = None) -> list[list[Delayed]]:
    """For each of `count` shards, its part of each mail. No more than that travels to it."""
    return [[task(getitem, sent, shard) for sent in mails] for shard in range(count or len(mails))]


def joined(received: Sequence[Columns]) -> Columns:
    """A shard's letters as one table, in the order of their senders."""
    return tuple(map(np.concatenate, zip(*received, strict=True)))


def mirrored(graph: Pieces, values: Shards) -> Shards:
    """One round: for each entry (u, v), the value at (v, u)."""
    sent = each(_to_targets, graph.shards, values, [graph.bounds] * len(values))
    return each(_by_target, letters(sent))


def starts(counts: Sequence[int] | np.ndarray) -> Ints:
    """The running total, from 0."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def _entries(piece: Piece) -> int:
    return len(piece.targets)


def _to_targets(piece: Piece, values: np.ndarray, bounds: Ints) -> Mail:
    return mail(bounds, piece.targets, values)


def _by_target(received: Sequence[Columns]) -> np.ndarray:
    targets, values = joined(received)
    return values[np.argsort(targets, kind="stable")]
