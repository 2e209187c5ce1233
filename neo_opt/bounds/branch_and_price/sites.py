"""The points as branch and price takes them: scaled, merged into sites, and in a spatial order.

The finest sites merge only equal points. Coarser ones merge the cells of a grid, and give the
finer ones a start.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from neo_opt._types import Floats, Ints
from neo_opt.checker import Node

BLOCK = 32
"""Sites that the loops take together."""
_LEAST_SITES, _SITES_A_CLUSTER = 1_000, 120  # of a coarse level
_REDUCTION = 3.5  # the least from one level to the next


class Blocks(NamedTuple):
    """Sites by block, with the corners of each block. The last is filled up with weights of 0."""

    X: Floats  # by block, axis and site
    w: Floats
    loads: Floats  # by block, row and site
    low: Floats  # by axis and block
    high: Floats


@dataclass(frozen=True, eq=False)
class Sites:
    """The means X of parts of the points, with their weights, sizes, scatters and loads by row.

    `part` gives the site of each point, and `inside` that of each site of the next finer level.
    """

    X: Floats
    w: Floats
    copies: Floats
    scatter: Floats
    loads: Floats
    part: Ints
    inside: Ints

    def merged(self, keys: Floats) -> Sites:
        """With one site for each distinct row of `keys`."""
        _, first, inside = np.unique(_numbered(keys), return_index=True, return_inverse=True)
        order = KDTree(self.X[first], BLOCK, copy_data=False).indices
        first, inside = first[order], np.argsort(order)[inside]
        w, offsets = _sums(inside, self.w), self.X - self.X[first][inside]
        means = np.column_stack([_sums(inside, self.w * x) / w for x in offsets.T])
        scatter = self.scatter + self.w * squares(offsets - means[inside])
        copies, scatter = (_sums(inside, x) for x in (self.copies, scatter))
        loads = np.reshape([_sums(inside, a) for a in self.loads], (-1, len(w)))
        return Sites(self.X[first] + means, w, copies, scatter, loads, inside[self.part], inside)

    def blocks(self) -> Blocks:
        rest = 0, -len(self.X) % BLOCK
        X, loads = (
            x.reshape(len(x), x.shape[1] // BLOCK, BLOCK).swapaxes(0, 1).copy()
            for x in (np.pad(self.X.T, ((0, 0), rest), "edge"), np.pad(self.loads, ((0, 0), rest)))
        )
        return Blocks(X, blocked(self.w), loads, X.min(axis=2).T.copy(), X.max(axis=2).T.copy())


@dataclass(frozen=True, eq=False)
class Scale:
    """A point x becomes (x − origin) / length, and a cost is divided by `cost`.

    A membership then costs 1 on average, and weights are about 1. The length is a power of 2 and
    the origin a large multiple of it, so that round numbers stay round.
    """

    origin: Floats
    length: float
    cost: float

    @classmethod
    def of(cls, root: Node, objective: float) -> Scale:
        instance, cost = root.instance, objective / root.instance.total
        length = 2.0 ** round((math.log2(cost) - math.log2(np.median(instance.weights))) / 2)
        middle = np.quantile(instance.coordinates, 0.5, axis=0, method="lower")
        return cls(np.round(middle / (64 * length)) * (64 * length), length, cost)

    def inward(self, X: Floats) -> Floats:
        return (X - self.origin) / self.length

    def outward(self, X: Floats) -> Floats:
        return X * self.length + self.origin


def levels(root: Node, scale: Scale) -> list[Sites]:
    """The finest first."""
    instance, (low, high) = root.instance, root.restrictions[:2]
    X, w, every = instance.coordinates, instance.weights, np.arange(instance.n)
    points = Sites(
        scale.inward(X),
        w * scale.length / scale.cost * scale.length,
        np.ones(len(w)),
        0 * w,
        root.loads.A,
        every,
        every,
    )
    found = [points.merged(np.column_stack([X, w, low, high, root.loads.A.T]))]
    least = max(_LEAST_SITES, _SITES_A_CLUSTER * instance.k)
    for side in 2.0 ** np.arange(-5, -0.9, 0.5):
        if (size := len(found[-1].w)) < _REDUCTION * least:
            break
        cells = np.column_stack([np.floor(found[-1].X / side), found[-1].loads.T > 0])
        if least <= len(np.unique(_numbered(cells))) <= size / _REDUCTION:
            found.append(found[-1].merged(cells))
    return found


def blocked(values: Floats, fill: float = 0.0) -> Floats:
    return np.append(values, [fill] * (-len(values) % BLOCK)).reshape(-1, BLOCK)


def squares(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)


def _sums(parts: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(parts, values), float)


def _numbered(rows: Floats) -> Ints:
    """Integers that are equal just where the rows are."""
    numbers: Ints = np.zeros(len(rows), np.int64)
    for column in rows.T[np.ptp(rows, axis=0) > 0]:
        column = column - column.min() if _is_small_integers(column) else _ranks(column)
        if (int(numbers.max()) + 1) * (width := int(column.max()) + 1) > 2**62:
            numbers = _ranks(numbers)
        numbers = numbers * width + column.astype(np.int64)
    return numbers


def _is_small_integers(values: Floats) -> bool:
    return bool(abs(values).max() < 2**20 and (values == np.floor(values)).all())


def _ranks(values: np.ndarray) -> Ints:
    return np.unique(values, return_inverse=True)[1]
