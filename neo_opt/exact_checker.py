"""Check a saved result or pool in exact arithmetic: ``python exact_checker.py result.npz``.

This file needs NumPy alone. docs/proofs.md specifies the proofs that it reads. Here they are stated
in M = Σ uuᵀ / wᵀu, a sum over the indicators u of the clusters, so that the objective is ⟨C, M⟩
with Cᵢⱼ = wᵢwⱼDᵢⱼ / 2, or (cᵢwⱼ + cⱼwᵢ) / 2 − Rᵢⱼ. The docstrings hold the arguments.

Every number on which a bound rests is an integer, a `Fraction` or an `Exact`. Floating point only
proposes, in `propose_factor`, `propose_multipliers` and `released_proof`. Each case of a proof is a
class, whose constructor tests its fields and whose `bound` does its arithmetic.
"""

from __future__ import annotations

import argparse
import decimal
import itertools
import json
import math
import sys
import time
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np

MAX_ORDER = 5000  # of any matrix that is formed
BYTES_PER_ENTRY = 400  # at the peak, on ordinary data
MAX_CORNERS = 10**7  # the number of points times that of a box's corners
MAX_HELD = 5 * 10**7  # integers in the boxes that wait to be halved
MAX_STEPS = 10**7  # of the search in an `Only`

Bound = Fraction | float  # a float is +∞ or −∞
Advance = Callable[[float], None]  # is told how many more lines are done, of a matrix or of points
Progress = Callable[[int, int], Any] | None  # is told how many are done, and of how many
Shape = tuple[int | None, ...]  # None is any length
Cover = tuple[tuple[int, ...], ...]  # the rising points of each cluster, with the clusters sorted


class Rejected(ValueError):
    """A field is malformed, or a claim is not proven."""


class TooLarge(Rejected):
    """The proof is above one of the limits `MAX_`."""


def require(condition: Any, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def refusal_of_matrix(order: int) -> str:
    """Why a matrix of this order is not formed, if it is not."""
    return (order > MAX_ORDER) * (
        f"the proof has a matrix of order {order:,}, and the exact checker's limit is "
        f"{MAX_ORDER:,}; it would need about {BYTES_PER_ENTRY * order**2 / 1e9:,.1f} GB"
    )


# Exact arithmetic


class Exact:
    """An array of Python's unbounded integers, times 2 to the power `exponent`."""

    def __init__(self, integers: Any, exponent: int = 0) -> None:
        self.integers, self.exponent = np.asarray(integers, dtype=object), exponent

    @staticmethod
    def of(values: Any) -> Exact:
        """Machine integers, or finite floats, which are read from their bits."""
        values = np.asarray(values)
        if values.dtype.kind != "f":
            return Exact(values.astype(object))
        bits = values.astype(np.float64).ravel().view(np.int64)
        power = bits >> 52 & 2047
        digits = (bits & 2**52 - 1) + (power > 0) * 2**52
        power = np.maximum(power, 1) - 1075
        least = int(power[digits != 0].min(initial=1024))
        integers = np.where(bits < 0, -digits, digits).astype(object)
        return Exact((integers << (power - least).clip(0)).reshape(values.shape), least).reduced()

    @staticmethod
    def of_dyadic(values: np.ndarray) -> Exact:
        """Fractions whose denominators are powers of 2."""
        common = max(x.denominator for x in values)
        return Exact([int(x * common) for x in values], 1 - common.bit_length())

    def reduced(self) -> Exact:
        """The same numbers, in the shortest integers."""
        union = np.bitwise_or.reduce(self.integers, axis=None, initial=0)
        zeros = (union & -union).bit_length() - 1 if union else 0
        return Exact(self.integers >> zeros, self.exponent + zeros if union else 0)

    def at(self, exponent: int) -> np.ndarray:
        """The integers at another exponent. They are rounded down if it is higher."""
        shift = self.exponent - exponent
        if shift == 0:
            return self.integers
        return np.asarray(self.integers << shift if shift > 0 else self.integers >> -shift, object)

    def combine(self, operation: np.ufunc, other: Exact) -> Exact:
        """A sum, difference or minimum, taken at a common exponent."""
        least = min(self.exponent, other.exponent)
        return Exact(operation(self.at(least), other.at(least)), least)

    def __add__(self, other: Exact) -> Exact:
        return self.combine(np.add, other)

    def __sub__(self, other: Exact) -> Exact:
        return self.combine(np.subtract, other)

    def __mul__(self, other: Exact) -> Exact:
        return Exact(self.integers * other.integers, self.exponent + other.exponent)

    def __getitem__(self, index: Any) -> Exact:
        return Exact(self.integers[index], self.exponent)

    def sum(self, axis: int | None = None) -> Exact:
        return Exact(self.integers.sum(axis), self.exponent)

    def total(self) -> Fraction:
        return self.integers.sum() * Fraction(2) ** self.exponent

    def scatter(self, places: Any, shape: Any) -> Exact:
        """An array of zeros, to which each entry is added at its place."""
        sums = np.zeros(shape, dtype=object)
        np.add.at(sums, places, self.integers)
        return Exact(sums, self.exponent)

    def diagonal(self) -> Exact:
        """The matrix with this diagonal."""
        return Exact(np.diag(self.integers), self.exponent)

    def merge(self, keys: np.ndarray) -> Exact:
        """The sum of the entries of each key."""
        distinct, places = np.unique(keys, return_inverse=True)
        return self.scatter(places, len(distinct))

    def scaled(self, r: Exact) -> Exact:
        """diag(r) · self · diag(r)."""
        return self if r.exponent == 0 and (r.integers == 1).all() else self * r[:, None] * r

    def width(self) -> int:
        """The number of bits in the longest integer."""
        return max(self.integers.max(initial=0), -self.integers.min(initial=0)).bit_length()


def root_below(w: Exact) -> Exact:
    """A vector r with r² ≤ w, and equal to 64 bits."""
    shift = 128 + w.exponent % 2
    return Exact([math.isqrt(x << shift) for x in w.integers], (w.exponent - shift) // 2).reduced()


def inverse_root_above(w: Exact) -> Exact:
    """A vector z with z²w ≥ 1, and equal to 64 bits."""
    shift = 2 * (w.width() // 2 + 65) + w.exponent % 2
    roots = [math.isqrt((2**shift - 1) // x) + 1 for x in w.integers]
    return Exact(roots, -(w.exponent + shift) // 2).reduced()


def gram(A: Exact, advance: Advance = lambda lines: None) -> Exact:
    """AAᵀ. For speed, the integers are cut into limbs whose products are summed in 64 bits."""
    n, columns = A.integers.shape
    bits = (60 - columns.bit_length()) // 2
    count = A.width() // bits + 1
    if columns < 16 or count > 8:
        advance(n)
        return Exact(A.integers @ A.integers.T, 2 * A.exponent)
    # An entry of a part adds at most 8·columns products of up to 2^(2·bits), so it is under 2⁶³.
    limbs = [(A.integers >> bits * a & 2**bits - 1).astype(np.int64) for a in range(count - 1)]
    limbs.append((A.integers >> bits * (count - 1)).astype(np.int64))
    product = np.zeros((n, n), dtype=object)
    for start in range(0, n, 64):
        stop = min(start + 64, n)
        used = np.flatnonzero(A.integers[start:stop].any(axis=0)).max(initial=0) + 1
        parts = np.zeros((2 * count - 1, stop, stop - start), dtype=np.int64)
        for (a, left), (b, right) in itertools.product(enumerate(limbs), repeat=2):
            parts[a + b] += np.einsum("ic,jc->ij", left[:stop, :used], right[start:stop, :used])
        block: Any = sum(part.astype(object) << bits * a for a, part in enumerate(parts))
        product[:stop, start:stop], product[start:stop, :stop] = block, block.T
        advance(stop - start)
    return Exact(product, 2 * A.exponent)


def eigenvalue_bound(T: Exact, w: Exact, advance: Advance) -> Fraction:
    """A number λ with xᵀTx ≤ λ Σ wᵢxᵢ² for all x.

    Let S be the symmetric part of diag(z) T diag(z), for any z > 0. For **any** matrix L,
    S ⪯ S + LLᵀ = E, and E ⪯ diag(Eᵢᵢ + Σ |Eᵢⱼ| over j ≠ i), since the difference is diagonally
    dominant. So λ may be the largest of those sums over zᵢ²wᵢ. A poor z or L only weakens it.
    """
    z = inverse_root_above(w)
    S = Exact(T.integers + T.integers.T, T.exponent - 1).scaled(z)
    square, scales, bounds = gram(propose_factor(S), advance), z * z * w, []
    for i in range(len(S.integers)):
        E = S[i] + square[i]
        line = E.integers[i] - abs(E.integers[i]) + abs(E.integers).sum()
        bounds.append(Exact(line, E.exponent).total() / scales[i].total())
    step = Fraction(2) ** (S.exponent + S.width() - 80)  # keeps the bound's fraction short
    return math.ceil(max(bounds) / step) * step


def propose_factor(S: Exact) -> Exact:
    """An L for which S + LLᵀ is near λI, with λ barely above S's eigenvalues. It is not trusted."""
    exponent = (S.exponent + S.width()) // 2 - 32
    A = S.at(2 * exponent).astype(np.float64)
    spectrum = np.linalg.eigvalsh(A)
    for slack in np.abs(spectrum).max() * 2.0 ** np.arange(-53, 0):
        try:
            L = np.linalg.cholesky((spectrum[-1] + slack) * np.eye(len(A)) - A)
        except np.linalg.LinAlgError:
            continue
        places = 60 - math.frexp(np.abs(L).max())[1]
        return Exact(np.ldexp(L, places).round().astype(np.int64), exponent - places)
    return Exact(np.zeros((len(A), 0), dtype=object), exponent)


# Fields, none of which is trusted


@dataclass(frozen=True)
class Field:
    """A value from outside. Each method returns it if it has that type and range."""

    value: Any
    name: str

    def must(self, condition: Any, demand: str) -> None:
        require(condition, f"{self.name} must {demand}")

    def __getitem__(self, key: str) -> Field:
        self.must(isinstance(self.value, dict), "be an object of fields")
        return Field(self.value.get(key), f"{self.name}.{key}")

    def items(self, length: int | None = None) -> list[Field]:
        self.must(isinstance(self.value, list | tuple), "be a list")
        self.must(length in (None, len(self.value)), f"have the length {length}")
        return [Field(x, f"{self.name}[{i}]") for i, x in enumerate(self.value)]

    def choice(self, *options: str) -> str:
        self.must(isinstance(self.value, str) and self.value in options, f"be one of {options}")
        return self.value

    def case(self, cases: dict[str, Any], node: Node) -> Any:
        """A proof, a rule, a gain bound or a row, as the case that it names reads it."""
        return cases[self["case"].choice(*cases)](self, node)

    def otherwise(self, default: Any) -> Field:
        return Field(default, self.name) if self.value is None else self

    def flag(self) -> bool:
        self.must(isinstance(self.value, bool | np.bool_), "be true or false")
        return bool(self.value)

    def integer(self, least: int = 0, most: int = 2**62) -> int:
        whole = type(self.value) is int or isinstance(self.value, np.signedinteger)
        self.must(whole and least <= self.value <= most, f"be an integer from {least} to {most}")
        return int(self.value)

    def number(self, least: float = -sys.float_info.max, most: float = sys.float_info.max) -> float:
        x = self.value
        self.must(isinstance(x, float) or (type(x) is int and abs(x) <= 2**53), "be a double")
        self.must(least <= x <= most, f"be from {least:g} to {most:g}, and is {x}")
        return float(x)

    def numbers(self, length: int | None = None) -> list[float]:
        values = self.array((None,)).tolist() if isinstance(self.value, np.ndarray) else self.value
        return [x.number() for x in Field(values, self.name).items(length)]

    def array(self, shape: Shape, least: float = -math.inf, types: str = "f8 i") -> np.ndarray:
        """A finite array. `types` are the beginnings of NumPy's codes."""
        x = self.value
        self.must(type(x) is np.ndarray, "be an array")
        self.must(x.dtype.str[1:].startswith(tuple(types.split())), f"not have the type {x.dtype}")
        fits = x.ndim == len(shape) and all(map(lambda a, b: a in (None, b), shape, x.shape))
        self.must(fits, f"have the shape {shape}, and has {x.shape}".replace("None", "any"))
        with np.errstate(over="ignore"):
            x = x.astype(np.float64) if x.itemsize > 8 else x
        self.must(np.isfinite(x).all(), "be finite")
        self.must((x >= least).all(), f"have no entry below {least}")
        return x

    def integers(self, shape: Shape, most: int, least: int = 0) -> np.ndarray:
        x = self.array(shape, least, "i").astype(np.int64)
        self.must((x <= most).all(), f"have no entry above {most}")
        return x


class Matrix:
    """A dense matrix, or a sparse one by rows, whose repeated entries add up."""

    def __init__(self, field: Field, least: float = -math.inf, types: str = "f8 i") -> None:
        self.field, self.dense = field, isinstance(field.value, np.ndarray)
        if self.dense:
            self.values = field.array((None, None), least, types)
            self.shape = self.values.shape
            return
        if getattr(field.value, "format", None) == "csr":  # SciPy's
            parts = "shape", "data", "indices", "indptr"
            field = Field({part: getattr(field.value, part) for part in parts}, field.name)
        field.must(isinstance(field.value, dict), "be a matrix")
        self.shape = tuple(side.integer(0, 2**31) for side in field["shape"].items(2))
        self.values = field["data"].array((None,), least, types)
        self.columns = field["indices"].integers(self.values.shape, self.shape[1] - 1)
        self.starts = field["indptr"].integers((self.shape[0] + 1,), len(self.values))
        self.lengths = np.diff(self.starts)
        spans = (self.lengths >= 0).all() and self.lengths.sum() == len(self.values)
        field["indptr"].must(spans, "rise from 0 to the number of entries")
        self.rows = np.repeat(np.arange(self.shape[0]), self.lengths)

    def require_symmetric(self, n: int) -> None:
        self.field.must(self.shape == (n, n), f"have the shape {n, n}")
        if self.dense:
            symmetric = np.array_equal(self.values, self.values.T)
        else:
            keys = np.r_[self.rows * n + self.columns, self.columns * n + self.rows]
            x = Exact.of(self.values).integers
            symmetric = not Exact(np.r_[x, -x]).merge(keys).integers.any()
        self.field.must(symmetric, "be symmetric")

    def entries(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, Exact]:
        """The entries in these rows, each once: its place in `rows`, its column and its value."""
        width = self.shape[1]
        if self.dense:
            i, j = np.indices((len(rows), width)).reshape(2, -1)
            return i, j, Exact.of(self.values[rows].ravel())
        lengths = self.lengths[rows]
        i = np.repeat(np.arange(len(rows)), lengths)
        stored = np.arange(len(i)) + (self.starts[rows] + lengths - lengths.cumsum())[i]
        keys = i * width + self.columns[stored]
        i, j = np.divmod(np.unique(keys), width)
        return i, j, Exact.of(self.values[stored]).merge(keys)

    def within(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, Exact]:
        """The same for the submatrix with these rows and columns."""
        i, j, x = self.entries(rows)
        places = np.full(self.shape[1], -1)
        places[rows] = np.arange(len(rows))
        inside = places[j] >= 0
        return i[inside], places[j[inside]], x[inside]

    def submatrix(self, rows: np.ndarray) -> Exact:
        if self.dense:
            return Exact.of(self.values[np.ix_(rows, rows)])
        i, j, x = self.within(rows)
        return x.scatter((i, j), (len(rows), len(rows)))

    def inner_products(self, rows: np.ndarray) -> Exact:
        if self.dense:
            return gram(Exact.of(self.values[rows]))
        i, j, x = self.entries(rows)
        K, order = np.zeros((len(rows), len(rows)), dtype=object), np.argsort(j)
        for column in np.split(order, np.flatnonzero(np.diff(j[order])) + 1):
            K[np.ix_(i[column], i[column])] += np.outer(x.integers[column], x.integers[column])
        return Exact(K, 2 * x.exponent)


# The problem, and its covers

GRAPHS = {  # the a and d of R = aA − dD
    "normalized_cut": (1, 0),
    "ratio_association": (1, 0),
    "ratio_cut": (1, 1),
    "modularity_density": (2, 1),
}


def up(x: Any) -> Any:
    """The format widens each limit by this, in doubles."""
    return x + 2.0**-48 * abs(x)


class Problem:
    """The points are the `rows` of `data`, and have the places `active` in the input."""

    def __init__(self, fields: Field) -> None:
        self.kind = fields["kind"].choice("points", "kernel", "quadratic", *GRAPHS)
        if self.kind in GRAPHS:
            self.read_graph(fields["graph"]["adjacency"])
        else:
            self.read_points(fields)
        n = self.n = len(self.active)
        k = self.k = fields["k"].integer(1, n)
        self.total = n + self.rounded(fields["alpha"].number(-1, k) * n)
        self.covered = n - self.rounded(fields["beta"].number(0, 1) * n)
        self.zero = Fraction(-k if self.kind == "normalized_cut" else 0)
        self.floor = (
            self.zero if self.kind in ("points", "normalized_cut", "ratio_cut") else -math.inf
        )
        self.listed: set[Cover] = set()  # by a pool
        self.read_constraints(fields["constraints"])

    @staticmethod
    def rounded(x: float) -> int:
        """The format defines the budgets in doubles. They must match the certificate's integers."""
        return int(math.copysign(math.floor(abs(x) * (1 + 1e-14) + 0.5), x))

    def read_points(self, fields: Field) -> None:
        self.data = Matrix(fields[self.kind])
        n = self.data.shape[0]
        if self.kind != "points":
            self.data.require_symmetric(n)
        if self.kind == "quadratic":
            self.c = Exact.of(fields["costs"].otherwise(np.zeros(n)).array((n,)))
        self.w = Exact.of(fields["weights"].array((n,)))
        fields["weights"].must((self.w.integers > 0).all(), "be positive")
        self.rows, self.active = np.arange(n), fields["active"].integers((n,), 2**31)
        fields["active"].must((np.diff(self.active) > 0).all(), "rise")

    def read_graph(self, adjacency: Field) -> None:
        A = self.data = Matrix(adjacency)
        proper = not A.dense and (A.values > 0).all() and (A.rows != A.columns).all()
        adjacency.must(proper, "be sparse, with positive entries and an empty diagonal")
        A.require_symmetric(A.shape[0])
        self.rows = self.active = np.flatnonzero(A.lengths)
        self.degrees = Exact.of(A.values).merge(A.rows)
        self.w = self.degrees if self.kind == "normalized_cut" else Exact([1] * len(self.rows))

    def read_constraints(self, given: Field) -> None:
        n, no_pairs = self.n, np.zeros((0, 2), dtype=int)
        free = {"low": np.full(n, 0), "high": np.full(n, self.k), "min_size": 1, "max_size": n}
        free |= {"together": no_pairs, "apart": no_pairs, "max_jaccard": 1}
        fields = given.otherwise(free)
        self.low, self.high = fields["low"].integers((n,), n), fields["high"].integers((n,), n)
        self.min_size, self.max_size = (fields[x].integer(1, n) for x in ("min_size", "max_size"))
        self.together = fields["together"].integers((None, 2), n - 1).tolist()
        self.apart = fields["apart"].integers((None, 2), n - 1).tolist()
        self.max_jaccard = fields["max_jaccard"].number(0, 1)
        self.max_weighted_jaccard = fields["max_weighted_jaccard"].otherwise(1).number(0, 1)
        self.loads = [*self.read_loads(fields["loads"]), *self.read_loads(fields["shares"], True)]
        known = [*free, "max_weighted_jaccard", "loads", "shares"]
        others = [x for name, x in fields.value.items() if name not in known]
        unused = all(isinstance(x, np.ndarray) and x.size == 0 for x in others)
        fields.must(unused, f"use no fields but {', '.join(known)}")

    def read_loads(self, limits: Field, share: bool = False) -> Iterator[tuple[Exact, Exact]]:
        """The rows aᵀu ≤ b, which the format defines in doubles."""
        for limit in limits.otherwise([]).items():
            values, low, high = limit.items(3)
            x = values.array((self.n,)).astype(np.float64)
            for a, b in (-x, -low.number(least=-math.inf)), (x, high.number(most=math.inf)):
                if b < math.inf:
                    with np.errstate(over="ignore"):
                        row = np.r_[a - up(b), 0] if share else np.r_[-up(-a), up(b)]
                    limit.must(np.isfinite(row).all(), "have finite rows")
                    yield Exact.of(row[:-1]), Exact.of(row[-1])

    @cached_property
    def axes(self) -> Exact:
        """The columns of the points that are not constant, each as a line."""
        require(self.kind == "points", "boxes and regions are for points")
        i, j, x = self.data.entries(self.rows)
        nonzero = x.integers != 0
        i, j, x = i[nonzero], j[nonzero], x[nonzero]
        _, first, j, counts = np.unique_all(j)
        varies = counts < self.n
        varies[j[x.integers != x.integers[first[j]]]] = True
        require(1 <= varies.sum() <= 8, "boxes and regions need 1 to 8 columns that vary")
        places = (varies.cumsum() - 1)[j[varies[j]]], i[varies[j]]
        return x[varies[j]].scatter(places, (varies.sum(), self.n)).reduced()

    @cached_property
    def volumes(self) -> np.ndarray:
        """The weights, if they come from whole numbers and are not too large; else ones."""
        given = Exact.of(self.data.values) if self.kind == "normalized_cut" else self.w
        whole = not (given - Exact(given.at(0))).integers.any() and self.w.total() <= 2**30
        return self.w.at(0).astype(np.int64) if whole else np.ones(self.n, np.int64)

    def cover(self, matrix: Field) -> Cover | None:
        """The cover of a matrix, or None if it is not feasible."""
        U = Matrix(matrix, types="b f8 i")
        lines = U.shape[0]
        fits = lines == self.data.shape[0] if self.kind in GRAPHS else lines > self.active[-1]
        matrix.must(fits, "have a line for each row of the input")
        if U.shape[1] != self.k:
            return None
        rows, labels, x = U.entries(np.arange(lines))
        member = x.integers != 0
        matrix.must(not (x[member] - Exact(1)).integers.any(), "hold only 0 and 1")
        rows, labels = rows[member], labels[member]
        if not np.isin(rows, self.active).all():
            return None
        points = np.searchsorted(self.active, rows)[np.argsort(labels, kind="stable")]
        clusters = np.split(points, np.bincount(labels, minlength=self.k).cumsum()[:-1])
        cover = tuple(sorted(tuple(cluster.tolist()) for cluster in clusters))
        return cover if self.admits(cover) else None

    def admits(self, cover: Cover) -> bool:
        f = np.bincount(list(itertools.chain(*cover)), minlength=self.n)
        sets = list(map(set, cover))
        pairs = itertools.combinations(sets, 2)
        limited = min(self.max_jaccard, self.max_weighted_jaccard) < 1
        return bool(
            f.sum() == self.total
            and np.count_nonzero(f) >= self.covered
            and ((self.low <= f) & (f <= self.high)).all()
            and all(self.min_size <= len(u) <= self.max_size for u in sets)
            and all((i in u) == (j in u) for i, j in self.together for u in sets)
            and not any(i in u and j in u for i, j in self.apart for u in sets)
            and all(a[list(u)].total() <= b.total() for a, b in self.loads for u in sets)
            and (not limited or all(self.distinct(list(a & b), list(a | b)) for a, b in pairs))
        )

    def distinct(self, shared: list[int], union: list[int]) -> bool:
        most = Fraction(up(self.max_weighted_jaccard)) * self.w[union].total()
        # Python divides integers to the nearest double, which is how the limit is defined.
        return len(shared) / len(union) <= self.max_jaccard and self.w[shared].total() <= most

    def objective(self, cover: Cover, saved: float | None = None) -> Fraction:
        """A saved one must be near it, as measured by the costs, which may cancel."""
        costs = [self.cost(np.array(cluster)) for cluster in cover]
        value, room = sum(costs, Fraction(0)), Fraction(sum(map(abs, costs)), 10**9)
        if saved is not None and abs(Fraction(saved) - value) > room + Fraction(2) ** -1074:
            raise Rejected(f"a cover's objective is {decimals(value)}, and not {saved}")
        return value

    def cost(self, cluster: np.ndarray) -> Fraction:
        """uᵀCu / wᵀu, without forming C."""
        w, rows = self.w[cluster], self.rows[cluster]
        if self.kind == "points":
            i, j, x = self.data.entries(rows)
            moments = (w[i] * x).merge(j)
            return (w[i] * x * x).total() - (moments * moments).total() / w.total()
        i, j, x = self.data.within(rows)
        if self.kind == "kernel":
            return (w[i] * x)[i == j].total() - (w[i] * x * w[j]).total() / w.total()
        if self.kind == "quadratic":
            return self.c[cluster].total() - x.total() / w.total()
        a, d = GRAPHS[self.kind]
        return (d * self.degrees[cluster].total() - a * x.total()) / w.total()


class Costs:
    """The matrix C of some of a problem's points, and their weights."""

    def __init__(self, problem: Problem, points: np.ndarray) -> None:
        self.problem, self.rows, self.w = problem, problem.rows[points], problem.w[points]
        self.latest: dict[float, Exact] = {}  # by its cap, which the leaves of a tree share

    def capped(self, cap: float = math.inf) -> Exact:
        """A matrix that is nowhere above C, and is C if there is no cap."""
        if cap not in self.latest:
            C, r = self.form(), root_below(self.w)
            if cap < math.inf:
                C = C.combine(np.minimum, Exact.of(cap) * r[:, None] * r)
            self.latest = {cap: C}
        return self.latest[cap]

    def form(self) -> Exact:
        data, kind = self.problem.data, self.problem.kind
        K = data.inner_products(self.rows) if kind == "points" else data.submatrix(self.rows)
        if kind == "quadratic":  # which has no groups, and nor has a graph
            half = self.problem.c * Exact(1, -1)
            return half[:, None] * self.w + self.w[:, None] * half - K
        if kind in GRAPHS:
            a, d = map(Exact, GRAPHS[kind])
            return (d * self.problem.degrees).diagonal() - a * K
        halves = Exact(K.integers.diagonal(), K.exponent - 1)
        return (halves[:, None] + halves - K).scaled(self.w)


@dataclass(frozen=True)
class Node:
    """The covers that meet some restrictions. With `prices`, their parts in a group of a `Sum`."""

    problem: Problem
    costs: Costs
    low: np.ndarray
    high: np.ndarray
    loads: list[tuple[Exact, Exact | None, Exact]]  # None is −∞
    pairs: frozenset[tuple[int, int, int]] = frozenset()
    together: Sequence[Sequence[int]] = ()
    prices: tuple[Exact, Exact] | None = None
    regions: tuple[tuple[Any, Any, int, int], ...] = ()  # low, high, least, most
    history: tuple[list[tuple[int, int, int]], ...] = ()  # of the classes: least, most, count

    @staticmethod
    def root(problem: Problem) -> Node:
        size = Exact([1] * problem.n), Exact(problem.min_size), Exact(problem.max_size)
        return Node(
            problem,
            Costs(problem, np.arange(problem.n)),
            np.maximum(problem.low, int(problem.covered == problem.n)),
            np.minimum(problem.high, min(problem.k, problem.total - problem.covered + 1)),
            [size, *((a, None, b) for a, b in problem.loads)],
            frozenset((0, i, j) for i, j in problem.apart),
            problem.together,
        )

    @property
    def n(self) -> int:
        return len(self.low)

    def limited(self, i: int, low: int = 0, high: float = math.inf) -> Node:
        lows, highs = self.low.copy(), self.high.copy()
        lows[i], highs[i] = max(lows[i], low), min(highs[i], high)
        return replace(self, low=lows, high=highs)

    def group(self, points: np.ndarray, prices: tuple[Exact, Exact]) -> Node:
        size = Exact([1] * len(points)), Exact(1), Exact(self.problem.max_size)
        costs, low, high = Costs(self.problem, points), self.low[points], self.high[points]
        return Node(self.problem, costs, low, high, [size], prices=prices)

    def ranges(self, splits: int) -> list[tuple[int, int, int]]:
        """The classes after so many splits. One cluster has what the others leave of the total."""
        a, classes = self.problem.volumes, self.history[splits - 1]
        bottom, top = (int(a @ self.cheapest(np.argsort(sign * a))) for sign in (1, -1))
        least, most, counts = np.array(classes, object).T
        most = np.minimum(most, int(a.sum()))
        lows = np.maximum(least, bottom - (most @ counts - most))
        return list(
            zip(lows, np.minimum(most, top - (least @ counts - least)), counts, strict=True)
        )

    def of_class(self, least: int, most: int, count: int) -> Node:
        """Just these clusters. They keep every restriction that each single cluster meets."""
        load = Exact.of(self.problem.volumes), Exact(least), Exact(most)
        own = replace(self, loads=[*self.loads, load])
        if count == self.problem.k:
            return own
        pairs = frozenset(pair for pair in self.pairs if pair[0] < 2)
        together, high = self.links(), np.minimum(self.high, count)
        return replace(own, low=0 * high, high=high, pairs=pairs, together=together)

    def paired(self, *pairs: tuple[int, int, int]) -> Node:
        return replace(self, pairs=self.pairs.union(pairs))

    def links(self) -> list[Sequence[int]]:
        """The pairs of points that have the same clusters."""
        low, high = self.low, self.high
        implied = [(i, j) for kind, i, j in self.pairs if kind == 1 and low[i] >= 1 >= high[j]]
        return [*self.together, *implied]

    def chains(self) -> np.ndarray:
        """The number of each point's chain. Every cluster is a union of chains."""
        labels = np.arange(self.n)
        for i, j in self.links():
            labels[labels == labels[i]] = labels[j]
        return np.unique(labels, return_inverse=True)[1]

    def cheapest(self, order: np.ndarray) -> np.ndarray | None:
        """The f in F that costs least if prices rise in this order, or None if F is empty."""
        f = self.low.copy()
        missing = max(self.problem.covered - int(np.count_nonzero(f)), 0)
        uncovered = order[((f == 0) & (self.high > 0))[order]]
        f[uncovered[:missing]] = 1
        room, left = (self.high - f)[order], self.problem.total - f.sum()
        if len(uncovered) < missing or (room < 0).any() or not 0 <= left <= room.sum():
            return None
        f[order] += np.clip(left - (room.cumsum() - room), 0, room)
        return f

    @cached_property
    def empty(self) -> bool:
        if self.prices is None and self.cheapest(np.arange(self.n)) is None:
            return True
        return bool(self.history) and any(a > b for a, b, _ in self.ranges(len(self.history)))

    def least(self, mu: Exact) -> Fraction:
        """The least μᵀf over F; in a group, of (μ − θ)ᵀf − η Σ min(fᵢ, 1) from low to high."""
        if self.prices is None:
            return (mu * Exact.of(self.cheapest(np.argsort(mu.integers)))).total()
        theta, eta = self.prices
        # Each term is linear but for a bend at 1.
        f = np.array([self.low, np.clip(1, self.low, self.high), self.high])
        terms = (mu - theta) * Exact.of(f) - eta * Exact.of(np.minimum(f, 1))
        return Exact(terms.integers.min(axis=0), terms.exponent).total()


# Rows. `weighted` sums them by their multipliers, to R and b with ⟨R, M⟩ ≥ b for every cover.
# The format's M is ours times Σw.


class Forms:
    """Σ Q[a, b]·M[p[a], p[b]] ≥ side, for each line p of the points. A point −1 is none."""

    sides: Any = 0

    def __init__(self, fields: Field, node: Node) -> None:
        self.points = fields["points"].integers((None, None), node.n - 1)
        m, s = self.points.shape
        fields["points"].must(s <= 12, "name at most 12 points for each form")
        self.Q, self.y = (
            fields["Q"].integers((m, s, s), 2**31, -(2**31)),
            fields["y"].array((m,), 0),
        )
        U = np.arange(2**s)[:, None] >> np.arange(s) & 1
        holds = all((U @ Q * U).sum(axis=1).min() >= 0 for Q in self.Q)
        fields["Q"].must(holds, "be negative on no set of its points")

    def weighted(self, node: Node) -> tuple[Exact, Fraction]:
        y, (a, b) = Exact.of(self.y), np.nonzero(self.Q.any(axis=0))
        i, j = self.points[:, a], self.points[:, b]
        values = (y * node.costs.w.sum())[:, None] * Exact.of(self.Q[:, a, b])
        named = (i >= 0) & (j >= 0)
        R = values[named].scatter((i[named], j[named]), (node.n, node.n))
        return R, (y * Exact.of(self.sides)).total()


class Cuts(Forms):
    """Mᵢᵢ − Σ Mᵢⱼ + Σ Mⱼₕ ≥ 0, over the further points j of a line and their pairs j, h."""

    def __init__(self, fields: Field, node: Node) -> None:
        self.points = fields["points"].integers((None, None), node.n - 1, -1)
        m, s = self.points.shape
        proper = 2 <= s <= 16 and (self.points[:, :2] >= 0).all()
        fields["points"].must(proper, "name 2 to 16 points for each cut")
        self.Q, self.y = np.triu(np.ones((1, s, s), dtype=int), 1), fields["y"].array((m,), 0)
        self.Q[0, 0] = [1] + [-1] * (s - 1)


class Pairs(Forms):
    """The node's own restrictions on pairs."""

    # For each kind: the coefficients of Mᵢᵢ and Mᵢⱼ, and the side. No volume is above Σw.
    KINDS = np.array([[0, -1, 0], [-1, 1, 0], [0, 1, 1], [1, -1, 1]])

    def __init__(self, fields: Field, node: Node) -> None:
        pairs = fields["pairs"].array((None, 3), types="i")
        fields["pairs"].must(node.pairs >= set(map(tuple, pairs.tolist())), "be pairs of the node")
        self.points, self.y = pairs[:, 1:], fields["y"].array((len(pairs),), 0)
        self.Q, self.sides = self.KINDS[pairs[:, 0], None, :2], self.KINDS[pairs[:, 0], 2]


class Load:
    """least·Mᵢᵢ ≤ (Ma)ᵢ ≤ most·Mᵢᵢ for each i."""

    def __init__(self, fields: Field, node: Node) -> None:
        self.a, least, self.most = node.loads[fields["index"].integer(0, len(node.loads) - 1)]
        self.least, self.y = least or Exact(0), fields["y"].array((2, node.n), 0)
        fields["y"].must(least is not None or not self.y[0].any(), "be 0 for an infinite limit")

    def weighted(self, node: Node) -> tuple[Exact, Fraction]:
        y = Exact.of(self.y) * node.costs.w.sum()
        diagonal = (self.most * y[1] - self.least * y[0]).diagonal()
        return (y[0] - y[1])[:, None] * self.a + diagonal, Fraction(0)


class Distinct:
    """Σ aₕ (sₕ²Mᵢᵢ + (1 − 2sₕ) Mᵢₕ) ≥ c ((Mw)ᵢ − 1), where a is w or its largest entry.

    The left side is not negative, so c may be rounded down. It is 0 if there is no limit.
    """

    def __init__(self, fields: Field, node: Node) -> None:
        self.by_weight, problem = fields["by_weight"].flag(), node.problem
        self.points = fields["points"].integers((None,), node.n - 1)
        m = len(self.points)
        self.S = fields["S"].integers((m, node.n), 128).astype(np.uint8)
        self.most, self.y = fields["most"].integers((m,), node.n + 1), fields["y"].array((m,), 0)
        proper = (self.most >= node.high[self.points].clip(2)) & (self.S % 128 == 0).all(axis=1)
        fields["most"].must((proper | (self.most == 0)).all(), "be 0, or bound a count for a set")
        limit = problem.max_weighted_jaccard if self.by_weight else problem.max_jaccard
        self.J = Fraction(min(up(limit), 1) if node.prices is None else 1)

    def weighted(self, node: Node) -> tuple[Exact, Fraction]:
        n, w, y, i, J = node.n, node.costs.w, Exact.of(self.y), self.points, self.J
        a = w if self.by_weight else w[np.full(n, w.integers.argmax())]
        slopes = ((1 - J) * m / (2 * m - 2) if m else (1 - J) / (1 + J) for m in self.most.tolist())
        c, s = Exact([math.floor(x * 2**80) for x in slopes], -80), Exact(self.S, -7)
        diagonal = (y * (s * s * a).sum(axis=1)).scatter(i, n).diagonal()
        lines = (y[:, None] * (Exact(1) - s - s)).scatter(i, (n, n)) * a
        return diagonal + lines - (y * c).scatter(i, n)[:, None] * w, -(y * c).total()


class Highs:
    """(Mw)ᵢ ≤ highᵢ for each i."""

    def __init__(self, fields: Field, node: Node) -> None:
        self.y = fields["y"].array((node.n,), 0)

    def weighted(self, node: Node) -> tuple[Exact, Fraction]:
        y = Exact(0) - Exact.of(self.y)
        return y[:, None] * node.costs.w, (y * Exact.of(node.high)).total()


ROWS = {row.__name__: row for row in (Forms, Cuts, Pairs, Load, Distinct, Highs)}


# Bounds on gains


class Eigenvalue:
    """With r² ≤ w and the rows' R and b, let

        T = μwᵀ − C + diag(r) (N − QQᵀ) diag(r) + R,   and   uᵀTu ≤ λ wᵀu for each cluster u.

    Summing over clusters gives ⟨T, M⟩ ≤ kλ. Now ⟨μwᵀ, M⟩ = μᵀf, the term of N is not negative,
    that of R is at least b, and by Cauchy and Schwarz that of Q is at least −diag(QQᵀ)ᵀf. So

        ⟨C, M⟩ ≥ (μ − diag(QQᵀ))ᵀf + b − kλ.
    """

    def __init__(self, fields: Field, node: Node) -> None:
        self.node, self.refusal = node, refusal_of_matrix(node.n)
        n, N = node.n, fields["N"]
        self.N: Matrix | np.ndarray | None = None
        if isinstance(N.value, np.ndarray) and N.value.ndim == 1:
            self.N = N.array((n * (n + 1) // 2,), 0, "f i u")
        elif N.value is not None:
            self.N = Matrix(N, 0)
            self.N.require_symmetric(n)
        self.N_scale = fields["N_scale"].number(0)
        self.Q = fields["Q"].otherwise(np.zeros((n, 0))).array((n, None))
        self.rows = [row.case(ROWS, node) for row in fields["rows"].items()]
        self.cap = fields["cap"].otherwise(math.inf).number(most=math.inf)
        # The claim about λ must be well formed, but nothing rests on it.
        fields["test"].choice("dense", "gram", "randomized", "trivial")
        fields["spectrum"].numbers(2)
        fields["degree"].integer()

    def bound(self, mu: Exact, advance: Advance) -> tuple[Exact, Fraction, Fraction]:
        """The prices of the counts, b and λ."""
        n, w, Q = self.node.n, self.node.costs.w, Exact.of(self.Q)
        T, b = (self.unpacked() - gram(Q)).scaled(root_below(w)), Fraction(0)
        for row in self.rows:
            R, side = row.weighted(self.node)
            T, b = T + R, b + side
        T += mu[:, None] * w - self.node.costs.capped(self.cap)
        chains = self.node.chains()
        w = w.merge(chains)
        if len(w.integers) < n:
            T = T.scatter(np.ix_(chains, chains), 2 * w.integers.shape)
        return mu - (Q * Q).sum(axis=1), b, eigenvalue_bound(T, w, advance)

    def unpacked(self) -> Exact:
        if self.N is None:
            return Exact(0)
        places, scale = np.arange(self.node.n), Exact.of(self.N_scale)
        if isinstance(self.N, Matrix):
            return self.N.submatrix(places) * scale
        lower = places[:, None] * (places[:, None] + 1) // 2 + places
        return (Exact.of(self.N) * scale)[np.where(places[:, None] >= places, lower, lower.T)]

    def limits(self) -> tuple[Fraction, Fraction]:
        """A range that holds ⟨C, M⟩ for every cover, since |uᵀCu| ≤ ‖diag(z) C diag(z)‖ wᵀu."""
        C, z = self.node.costs.capped(self.cap), inverse_root_above(self.node.costs.w)
        square = ((C * C * (z * z)).sum(axis=1) * z * z).sum()
        norm = Exact(math.isqrt(int(square.integers) << 128) + 1, square.exponent // 2 - 64)
        most = self.node.problem.k * norm.total() if square.total() else Fraction(0)
        return Fraction(0) if C.integers.min() >= 0 else -most, most


class Boxes:
    """A cluster with the mean c gains Σ tᵢ(c) over its members, where tᵢ(c) = μᵢ − wᵢ‖xᵢ − c‖².

    Let g(c) be the highest such sum over all sets that meet the loads, and let g(c) be at most λ
    plus the τ of the regions that hold c. Then the k gains add up to at most kλ − b, where
    b = −Σ max(τ·least, τ·most) over the regions.
    """

    def __init__(self, fields: Field, node: Node) -> None:
        fields.must(node.prices is None, "not be in a group")
        self.node, self.x, self.limit = node, node.problem.axes, fields["limit"].number()
        self.tau = fields["tau"].numbers()
        fields["tau"].must(len(self.tau) <= len(node.regions), "be no longer than the regions")
        self.sizes, self.loads = (0, node.n), []
        if fields["cutoff"].value is not None:
            fields["cutoff"].number(0)  # its value could only raise g
            most = node.problem.max_size
            self.sizes, self.loads = (min(node.problem.min_size, most), most), node.problem.loads
        size = node.n * 2 ** len(self.x.integers)
        self.refusal = (size > MAX_CORNERS) * (
            f"the points times the corners of a box are {size:,}, and the exact checker's limit "
            f"is {MAX_CORNERS:,}"
        )

    def bound(self, mu: Exact, advance: Advance) -> tuple[Exact, Fraction, Fraction]:
        """The prices of the counts, b and λ. That is the `limit`, or near a tie a little more."""
        positive = Exact(np.maximum(mu.integers, 0), mu.exponent)  # g is at most their sum
        ceiling, largest = positive.total(), float(positive[positive.integers.argmax()].total())
        scale = max(math.frexp(x)[1] if x else -1074 for x in (self.limit, largest, *self.tau))
        gain = limit = Fraction(self.limit)
        for low, high, charge, share in self.cells():
            if ceiling <= limit + charge:
                continue
            box = self.box(mu, low, high, scale, 44, share)
            if not box.stays_within(limit + charge, advance):  # perhaps only by rounding
                gain = limit + Fraction(2) ** (scale - 64)
                within = self.box(mu, low, high, scale, 112, 0).stays_within(gain + charge, advance)
                require(within, "a cluster may gain more than the limit of the boxes")
        regions = zip(map(Fraction, self.tau), self.node.regions, strict=False)
        b = -sum((max(tau * least, tau * most) for tau, (*_, least, most) in regions), Fraction(0))
        return mu, b, gain

    def limits(self) -> tuple[Bound, Bound]:
        return Fraction(0), math.inf

    def cells(self) -> Iterator[tuple[np.ndarray, np.ndarray, Fraction, float]]:
        """Cut the bounding box into cells low ≤ c < high, which no region's face crosses.

        Yields the closure of each, the sum of its regions' τ, and its share of the progress.
        """
        x, unit = self.x.integers, Fraction(2) ** self.x.exponent
        bottom, top = x.min(axis=1) * unit, x.max(axis=1) * unit
        waiting = [(bottom, np.full(len(x), math.inf, object), 0, Fraction(0), float(self.node.n))]
        while waiting:
            low, high, r, charge, share = waiting.pop()
            if r == len(self.tau):
                yield low, np.minimum(high, top), charge, share
                continue
            start, stop = self.node.regions[r][:2]
            start, stop = np.maximum(start, low), np.minimum(stop, high)
            faces = [(j, c) for j in range(len(x)) for c in (start[j], stop[j])]
            faces = [(j, c) for j, c in faces if low[j] < c < high[j] and c <= top[j]]
            if not self.tau[r] or (start >= stop).any() or (start > top).any():
                waiting.append((low, high, r + 1, charge, share))
            elif not faces:
                waiting.append((low, high, r + 1, charge + Fraction(self.tau[r]), share))
            else:
                (j, c), above, below = faces[0], low.copy(), high.copy()
                above[j] = below[j] = c
                waiting += [(low, below, r, charge, share / 2), (above, high, r, charge, share / 2)]

    def box(self, mu: Exact, low: Any, high: Any, scale: int, bits: int, share: float) -> Box:
        """The tᵢ between these corners. Rounding down loses under 1 in a, and in each bⱼzⱼ."""
        middle, half = Exact.of_dyadic((low + high) / 2), Exact.of_dyadic((high - low) / 2)
        w, y, half = self.node.costs.w, self.x - middle[:, None], half[:, None]
        unit, (least, most), ones = scale - bits, self.sizes, Exact([1] * self.node.n)
        a = (mu - w * (y * y).sum(axis=0)).at(unit) + 1 + len(low)
        terms = np.vstack([a, (Exact(2) * half * w * y).at(unit), (half * half * w).at(unit)])
        terms = np.insert(terms, 0, 0, axis=1)
        lengths = [side.bit_length() or -math.inf for side in half.integers.flat]
        if not self.loads:
            return Box(terms, least, most, unit, lengths, share)
        for load, limit in [(ones, Exact(most)), (Exact(-1) * ones, Exact(-least)), *self.loads]:
            # A set that meets the row also meets it rounded down, since its sum is then whole.
            exponent = load.exponent + load.width() - bits * 3 // 5
            row = load.at(exponent)
            reach = abs(row).sum() + 1
            terms = np.vstack([terms, [-max(min(int(limit.at(exponent)), reach), -reach), *row]])
        return LoadedBox(terms, least, most, unit, lengths, share)


@dataclass
class Box:
    """A box, in coordinates z that run from −1 to 1, and a function that is at least g on it.

    Each column (a, b, q) of `terms` is a function a + Σ bⱼzⱼ − Σ qⱼzⱼ² with q ≥ 0, in multiples of
    2 to the power `unit`. Ours is the first, plus the highest sum of `least` to `most` others.
    Without the q that is a maximum of linear functions, so it is highest at a corner.

    The integers are Python's until their absolute values add up to less than 2⁶¹, and then have 64
    bits. No number below exceeds that sum, which grows by at most 3 a column in a halving. Once
    each axis is halved 31 more times, q = 0, and `stays_within` halves no more.
    """

    terms: Any
    least: int
    most: int
    unit: int
    lengths: list[float]  # of the sides, as logarithms. They only choose the axis to halve.
    share: float  # of the progress

    def stays_within(self, limit: Fraction, advance: Advance) -> bool:
        """Whether g ≤ limit is proven."""
        target, waiting, d = limit // Fraction(2) ** self.unit, [self.settled()], len(self.lengths)
        while waiting:
            highest, box = waiting.pop().tested(target)
            if highest <= target:
                advance(box.share)
                continue
            if highest - int(box.terms[1 + d : 1 + 2 * d].sum()) > target:  # even with the q
                return False
            # Few boxes wait if the half with fewer terms, or else with lower ones, goes first.
            halves = box.half(-1).settled(), box.half(1).settled()
            waiting += sorted(halves, key=lambda x: (x.terms.size, x.terms[0].sum()), reverse=True)
            if sum(other.terms.size for other in waiting) > MAX_HELD:
                raise TooLarge(f"the boxes need over {MAX_HELD:,} integers at once")
        return True

    def at_corners(self) -> np.ndarray:
        """Each term without its q, with a line for each corner."""
        return corners(len(self.lengths)) @ self.terms[: 1 + len(self.lengths)]

    def tested(self, target: int) -> tuple[int, Box]:
        """A bound on the function, and a box that is above the target wherever this one is."""
        t = self.at_corners()
        first, t = t[:, 0], t[:, 1:]
        if self.least or self.most < t.shape[1]:
            t = np.sort(t)[:, ::-1]
            first, t = first + t[:, : self.least].sum(axis=1), t[:, self.least : self.most]
        return int((first + np.maximum(t, 0).sum(axis=1)).max()), self

    def half(self, side: int) -> Box:
        """Put (z + side) / 2 for the longest z. Rounding loses at most ½ in a, and ½ in b·z."""
        terms, lengths = self.terms.copy(), self.lengths.copy()
        j = lengths.index(max(lengths))
        a, b, q = terms[0], terms[1 + j], terms[1 + len(lengths) + j]
        a += side * (b >> 1) - (q >> 2) + 1
        b[:], q[:], lengths[j] = (b - side * q) >> 1, q >> 2, lengths[j] - 1
        return type(self)(terms, self.least, self.most, self.unit, lengths, self.share / 2)

    def settled(self) -> Box:
        """Fix the terms that are always in the best sum, and those that never are."""
        d, others = len(self.lengths), self.terms[:, 1:]
        a, b, q = others[0], abs(others[1 : 1 + d]), others[1 + d :]
        # For 0 ≤ z ≤ 1, bz − qz² is at most b − q if b ≥ 2q, and otherwise at most b / 2.
        low, high = a - (b + q).sum(axis=0), a + (b - np.minimum(q, b >> 1)).sum(axis=0)
        return self.fixed(low > self.threshold(high), high < self.threshold(low))

    def threshold(self, t: np.ndarray) -> int:
        """A best sum has each t above this, and none below. It does not fall if some t rise."""
        s = max(np.partition(t, -self.most - 1)[-self.most - 1], 0) if self.most < len(t) else 0
        return min(s, np.partition(t, -self.least)[-self.least]) if self.least else s

    def fixed(self, always: np.ndarray, never: np.ndarray) -> Box:
        """Add some of the other terms to the first, and drop some."""
        taken = self.terms[:, 1:].compress(always, axis=1)
        terms = self.terms.compress(np.concatenate([[True], ~(always | never)]), axis=1)
        terms[:, 0] += taken.sum(axis=1)
        if terms.dtype == object and abs(terms).sum() < 2**61:
            terms = terms.astype(np.int64)
        least, most = max(self.least - taken.shape[1], 0), self.most - taken.shape[1]
        return type(self)(terms, least, most, self.unit, self.lengths, self.share)


class LoadedBox(Box):
    """A box whose `terms` have a further line for each row, the sizes included.

    A sum holds the first column, and is allowed if it is at most 0 in those lines. So it does not
    fall if any s ≥ 0 times them is taken from the terms, and each corner may have its own s.
    """

    def settled(self) -> Box:
        return self

    def tested(self, target: int) -> tuple[int, Box]:
        t, rows = self.at_corners(), self.terms[1 + 2 * len(self.lengths) :]
        s: Any = propose_multipliers(t, rows, target).clip(0)
        short = t.dtype != object and int(s.max()) * int(abs(rows).sum()) < 2**62
        t = t - (s.astype(np.int64) if short else np.frompyfunc(int, 1, 1)(s)) @ rows
        values, t = t[:, 0] + np.maximum(t[:, 1:], 0).sum(axis=1), t[:, 1:]
        if values.max() <= target:
            return target, self
        # At each corner, a sum that omits a positive t, or holds a negative one, is lower by |t|.
        values, t = values[values > target, None], t[values > target]
        decided = (values - abs(t) <= target).all(axis=0)
        always, never = decided & (t > 0).all(axis=0), decided & (t < 0).all(axis=0)
        return int(values.max()), self.fixed(always, never)


def propose_multipliers(t: np.ndarray, rows: np.ndarray, target: int) -> np.ndarray:
    """For each line of t, multipliers s that make a `LoadedBox` low there. They are not trusted.

    This is the dual simplex method with long steps, for the highest tᵀu with 0 ≤ u ≤ 1 and u₀ = 1.
    A tableau has columns for u and the slacks. A line stops once it is safely below the target.
    """
    (r, m), far, A = rows.shape, 2.0**200, rows.astype(np.float64)
    scales, enough = abs(A).max(axis=1, initial=1), min(max(target, -far), far) - abs(A).sum()
    gains, s, live = np.zeros((len(t), m + r)), np.zeros((len(t), r)), np.arange(len(t))
    gains[:, :m] = t.clip(-far, far) if t.dtype == object else t
    gains[:, :m] += np.sin(np.arange(m)) * (1 + abs(gains[:, :m]) / 2**42)  # breaks ties
    tableau = np.hstack([A / scales[:, None], np.eye(r)])[None].repeat(len(t), axis=0)
    ranges, basis = np.array([1.0] * m + [2.0 * m] * r), np.arange(m, m + r) + 0 * live[:, None]
    step = np.zeros(len(t))
    for _ in range(10 * r):
        u = ranges * (gains > 0)
        u[:, 0] = 1
        x = -(tableau @ u[:, :, None])[:, :, 0]  # the basic variables
        errors = np.maximum(-x, x - ranges[basis]) - 1e-9
        going = (errors.max(axis=1) > 0) & ((u * gains).sum(axis=1) > enough) & (step < far)
        if not going.any():
            break
        live, gains, tableau, basis = live[going], gains[going], tableau[going], basis[going]
        each, i = np.arange(len(live)), errors[going].argmax(axis=1)
        line = tableau[each, i] * np.sign(-x[going, i, None])
        slopes = np.where(gains > 0, line, -line)
        slopes[:, 0] = slopes[each, basis[each, i]] = 0
        steps = np.divide(gains, line, out=np.full_like(line, far), where=slopes > 1e-9)
        order = steps.argsort(axis=1)
        mended = (slopes.clip(0) * ranges)[each[:, None], order].cumsum(axis=1)
        j = order[each, (mended[:, :-1] < errors[going, i, None]).sum(axis=1)]
        step = steps[each, j]  # which is far if no u is allowed
        gains -= step[:, None] * line
        s[live], pivot = -gains[:, m:], line / np.where(step < far, line[each, j], 1)[:, None]
        tableau -= tableau[each, :, j, None] * pivot[:, None]
        tableau[each, i], basis[each, i], gains[each, j] = pivot, j, 0
    return np.nan_to_num(s / scales)


@cache
def corners(d: int) -> np.ndarray:
    """The lines (1, z) for the corners z of a box with d axes."""
    return np.array([(1, *z) for z in itertools.product((-1, 1), repeat=d)])


GAINS = {"Eigenvalue": Eigenvalue, "Boxes": Boxes}


# Rules. Each returns nodes that leave out no cover of the node.


def count_branch(fields: Field, node: Node) -> list[Node]:
    i, count = fields["point"].integer(0, node.n - 1), fields["count"].integer(0, node.problem.k)
    return [node.limited(i, high=count), node.limited(i, low=count + 1)]


def pair_branch(fields: Field, node: Node) -> list[Node]:
    i, j = fields["point"].integer(0, node.n - 1), fields["other"].integer(0, node.n - 1)
    return [
        node.limited(i, low=1).paired((0, i, j)),
        node.paired((1, i, j)),
        node.limited(i, low=2).limited(j, low=1).paired((2, i, j), (3, i, j)),
    ]


def region_branch(fields: Field, node: Node) -> list[Node]:
    d, k = len(node.problem.axes.integers), node.problem.k
    low, high = ([Fraction(c) for c in fields[side].numbers(d)] for side in ("low", "high"))
    count = fields["count"].integer(0, k - 1)
    regions = (low, high, 0, count), (low, high, count + 1, k)
    return [replace(node, regions=(*node.regions, region)) for region in regions]


def volume_branch(fields: Field, node: Node) -> list[Node]:
    limit, count = fields["limit"].integer(1, 2**30), fields["count"].integer(1, node.problem.k)
    classes = node.history[-1] if node.history else [(1, 2**30, node.problem.k)]
    for c, (least, most, held) in enumerate(classes):
        if least <= limit < most and held == count:
            halves = ([(least, limit, j), (limit + 1, most, count - j)] for j in range(count + 1))
            new = ([*classes[:c], *(x for x in two if x[2]), *classes[c + 1 :]] for two in halves)
            return [replace(node, history=(*node.history, x)) for x in new]
    raise Rejected(f"{fields.name} names no class of its node")


RULES = {
    "CountBranch": count_branch,
    "PairBranch": pair_branch,
    "RegionBranch": region_branch,
    "VolumeBranch": volume_branch,
}


# Proofs


class Proof:
    """One step of a proof. It bounds its node, given the bound `below` of each of its `parts`."""

    parts: Sequence[Node] = ()
    lines = 0  # by which it advances
    refusal = ""  # says why it is too large, if it is

    def bound(self, below: list[Any], advance: Advance) -> Bound:
        raise NotImplementedError


class Floor(Proof):
    def __init__(self, fields: Field, node: Node) -> None:
        self.node = node

    def bound(self, below: list[Any], advance: Advance) -> Bound:
        if self.node.prices is not None:
            return self.node.least(Exact([0] * self.node.n))
        return math.inf if self.node.empty else self.node.problem.floor


class Dual(Floor):
    def __init__(self, fields: Field, node: Node) -> None:
        self.node = node
        if not node.empty:
            self.mu = fields["mu"].array((node.n,))
            splits = fields["splits"].otherwise(0).integer(0, len(node.history))
            ranges = node.ranges(splits) if splits else []
            self.counts = [count for *_, count in ranges] or [node.problem.k]
            classes = [node.of_class(*x) for x in ranges] or [node]
            kinds = {"Eigenvalue": Eigenvalue} if splits else GAINS
            gains = zip(fields["gains"].items(len(classes)), classes, strict=True)
            self.gains = [gain.case(kinds, own) for gain, own in gains]
            self.lines, self.refusal = node.n * len(classes), self.gains[0].refusal

    def bound(self, below: list[Any], advance: Advance) -> Bound:
        node, floor = self.node, super().bound(below, advance)
        if node.empty:
            return floor
        mu = Exact.of(self.mu)
        prices, rest, least, most = mu, Fraction(0), Fraction(0), Fraction(0)
        for own, count in zip(self.gains, self.counts, strict=True):
            # The classes' counts sum to f, so the lowest of their prices serves all.
            lower, b, gain = own.bound(mu, advance)
            prices = prices.combine(np.minimum, lower)
            if node.prices is not None:
                node.costs.latest.clear()  # so that only one group is in memory
                gain = max(gain, 0)  # which a cluster gains if it misses the group
                return max(floor, node.least(prices) + b - count * gain)
            (low, high), share = own.limits(), Fraction(count, node.problem.k)
            rest, least, most = rest + b - count * gain, least + share * low, most + share * high
        bound = node.least(prices) + rest
        return math.inf if bound > most else max(floor, least, bound)


class Only(Proof):
    """Every cover that meets the node's counts and pairs is listed, or else is not feasible.

    The points choose their clusters in turn, as the bits of an integer. Of clusters that are alike
    so far a point chooses the first ones, so each cover is reached in one order of its clusters.
    """

    def __init__(self, fields: Field, node: Node) -> None:
        self.node, self.order, self.steps = node, fields["order"].integers((node.n,), node.n - 1), 0
        fields["order"].must(len(set(self.order)) == node.n, "hold each point once")

    def bound(self, below: list[Any], advance: Advance) -> Bound:
        problem = self.node.problem
        for cover in () if self.node.empty else self.covers():
            require(cover in problem.listed or not problem.admits(cover), "a cover is not listed")
        return math.inf

    def covers(self) -> Iterator[Cover]:
        node, n, problem, turn = self.node, self.node.n, self.node.problem, self.order.argsort()
        low, high = node.low[self.order], node.high[self.order]
        later_low, later_high = low.sum() - low.cumsum(), high.sum() - high.cumsum()
        pairs: list[list[tuple[int, int, int]]] = [[] for _ in range(n)]  # by their later turn
        for kind, i, j in [*node.pairs, *((1, *x[::s]) for x in node.together for s in (1, -1))]:
            pairs[max(turn[i], turn[j])].append((kind, int(turn[i]), int(turn[j])))
        chosen, waiting = [0] * n, [(0, 0, 1, problem.total, n - problem.covered)]
        while waiting:
            t, last, unlike, left, outliers = waiting.pop()
            chosen[t - 1] = last
            if t == n:
                members = (self.order[[x >> c & 1 == 1 for x in chosen]] for c in range(problem.k))
                yield tuple(sorted(tuple(sorted(u.tolist())) for u in members))
                continue
            least, most = (
                max(low[t], left - later_high[t], outliers == 0),
                min(high[t], left - later_low[t]),
            )
            for x in self.choices(chosen, t, pairs[t], unlike, most):
                chosen[t] = x
                if least <= x.bit_count() and all(
                    bool(chosen[i] & (~chosen[j] if kind % 2 else chosen[j])) == (kind >= 2)
                    for kind, i, j in pairs[t]
                ):
                    waiting.append(
                        (t + 1, x, unlike | x ^ x << 1, left - x.bit_count(), outliers - (x == 0))
                    )

    def choices(self, chosen: list[int], t: int, pairs: Any, unlike: int, most: int) -> list[int]:
        """Sets of up to `most` clusters. Bit c of `unlike` is set if c differs from c − 1."""
        needed, barred, sets = 0, 0, [0]
        for kind, i, j in pairs:  # this only saves time
            if kind == 0 and i != j:
                barred |= chosen[min(i, j)]
            needed |= chosen[i] if kind == 1 and i < t else 0
            barred |= ~chosen[j] if kind == 1 and j < t else 0
        for bit in (1 << c for c in range(self.node.problem.k)):
            may = [] if barred & bit else [x for x in sets if (unlike | x << 1) & bit]
            sets = ([] if needed & bit else sets) + [x | bit for x in may if x.bit_count() < most]
            self.steps += len(may)
            if self.steps > MAX_STEPS:
                raise TooLarge(f"an Only needs over {MAX_STEPS:,} steps")
        return sets


class Branch(Proof):
    def __init__(self, fields: Field, node: Node) -> None:
        self.parts = fields["rule"].case(RULES, node)

    def bound(self, below: list[Any], advance: Advance) -> Bound:
        return min(below)


class Best(Proof):
    def __init__(self, fields: Field, node: Node) -> None:
        self.parts = [node] * max(len(fields["children"].items()), 1)

    def bound(self, below: list[Any], advance: Advance) -> Bound:
        return max(below)


class Sum(Proof):
    """A cluster's scatter is at least the sum of its parts', and none of those is negative.

    That holds for points. It holds for a kernel once δ / wᵢ is added to each Kᵢᵢ, which lowers no
    scatter, and raises the objective by less than δ for each membership.
    """

    def __init__(self, fields: Field, node: Node) -> None:
        fields.must(node.problem.kind in ("points", "kernel"), "be on points or a kernel")
        self.node, self.lines = node, node.n if node.problem.kind == "kernel" else 0
        self.refusal = refusal_of_matrix(self.lines)
        self.theta, self.eta = map(Exact.of, fields["prices"].numbers(2))
        fields["prices"].must(self.eta.total() >= 0, "have no negative second entry")
        fields["shift"].number()
        groups = [group.integers((None,), node.n - 1) for group in fields["groups"].items()]
        once = groups and np.array_equal(np.sort(np.concatenate(groups)), np.arange(node.n))
        fields["groups"].must(once and all(map(len, groups)), "be non-empty, with each point once")
        self.parts = [node.group(group, (self.theta, self.eta)) for group in groups]

    def bound(self, below: list[Any], advance: Advance) -> Bound:
        problem, theta, eta = self.node.problem, self.theta.total(), self.eta.total()
        delta = self.shift(advance) if problem.kind == "kernel" else 0
        return (theta - delta) * problem.total + eta * problem.covered + sum(below)

    def shift(self, advance: Advance) -> Fraction:
        """A δ that suffices, whichever the file names.

        For any a, C − (awᵀ + waᵀ)/2 is −diag(w) K diag(w) for a kernel K with the same distances.
        This a centres it, and all is multiplied by (Σw)² to avoid a division.
        """
        C, w = self.node.costs.capped(), self.node.costs.w
        volume, sums = w.sum(), C.sum(axis=1)
        a = Exact(2) * volume * sums - sums.sum() * w
        largest = eigenvalue_bound(volume * volume * C - a[:, None] * w, w, advance)
        return max(largest, Fraction(0)) / volume.total() ** 2


LEAVES = {"Floor": Floor, "Dual": Dual}
PROOFS = LEAVES | {"Only": Only, "Branch": Branch, "Sum": Sum, "Best": Best}


def read_steps(proof: dict[str, Any], root: Node) -> list[Proof]:
    """All steps of a proof, each before its children. Every part of a node must have its own."""
    steps, waiting = [], [(proof, root)]
    while waiting:
        step, node = waiting.pop()
        require(step, "a part of the tree has no proof")
        fields = Field(step, str(step.get("case")))
        steps.append(fields.case(PROOFS if node.prices is None else LEAVES, node))
        children = [child.value for child in fields["children"].items(len(steps[-1].parts))]
        waiting.extend(reversed(list(zip(children, steps[-1].parts, strict=True))))
    return steps


def evaluate(steps: list[Proof], advance: Advance) -> Bound:
    bounds: list[Bound] = []
    for step in reversed(steps):
        bounds.append(step.bound([bounds.pop() for _ in step.parts], advance))
    return bounds.pop()


# Certificates. These functions only arrange a proof, which `read_steps` then tests.


def nested_proof(listed: Field) -> dict[str, Any]:
    """The proof of version 3, with each number of `children` replaced by their list."""
    proofs: list[dict[str, Any]] = []
    for step in reversed(listed.items()):
        step["case"].choice(*PROOFS)
        count = step["children"].otherwise(0).integer(0, len(proofs))
        proofs.append(step.value | {"children": [proofs.pop() for _ in range(count)]})
    listed.must(len(proofs) == 1, "be one whole proof")
    return proofs[0]


def released_proof(fields: Field, fingerprint: np.ndarray) -> dict[str, Any]:
    """The proof for which the fields of versions 1 and 2 stand."""
    n, given = fingerprint.shape[1], fields.value

    def dual(part: dict[str, Any], **claim: Any) -> dict[str, Any]:
        rows = [
            {"case": "Cuts", "points": part.get("cuts"), "y": part.get("cut_multipliers")},
            {"case": "Pairs", "pairs": part.get("pairs"), "y": part.get("pair_multipliers")},
            {"case": "Load", "index": 0, "y": part.get("size_multipliers")},
        ]
        gain = {name: part.get(name) for name in ("N", "N_scale", "Q")} | claim
        gain |= {"case": "Eigenvalue", "rows": [row for row in rows if row["y"] is not None]}
        return {"case": "Dual", "mu": part["mu"], "gains": [gain], "children": []}

    def leaf(source: Field) -> dict[str, Any]:
        part = {"mu": np.zeros(n), "N_scale": 1} if source["mu"].value is None else source.value
        spectrum = 0, part.get("ceiling", 0)
        return dual(part, cap=given.get("cap"), test="dense", spectrum=spectrum, degree=0)

    with np.errstate(all="ignore"):  # any rounding of a multiplier is a multiplier
        mu = fields["mu"].array((n,)) + fingerprint[1]
        y = fields["cut_multipliers"].array((None,), 0) / fingerprint[0].sum()
    root = given | {"mu": mu, "cut_multipliers": y, "N_scale": 1}
    claim = {name: given.get(name) for name in ("spectrum", "degree")}
    proofs = [dual(root, test=given.get("kind"), **claim)]

    tree: dict[str, Any] = {}
    for source in fields["leaves"].items() if "leaves" in given else ():
        place = tree
        for kind, i, j in source["path"].array((None, 3), 0, "i").tolist():
            rule, parts, child = {"case": "CountBranch", "point": i, "count": j - kind}, 2, kind
            if kind >= 2:
                rule, parts, child = {"case": "PairBranch", "point": i, "other": j}, 3, kind - 2
            if not place:
                place.update(case="Branch", rule=rule, children=[{} for _ in range(parts)])
            source["path"].must(place.get("rule") == rule and child < parts, "fit the tree")
            place = place["children"][child]
        source["path"].must(not place, "end where no other goes")
        place.update(leaf(source))
    proofs += [tree] if tree else []

    if groups := fields["groups"].items() if "groups" in given else []:
        whole = {"case": "Sum", "prices": given.get("prices"), "shift": given.get("shift")}
        floor = {"case": "Floor", "children": []}
        whole["children"] = [floor if x["mu"].value is None else leaf(x) for x in groups]
        proofs.append(whole | {"groups": [group["rows"].value for group in groups]})
        for group in groups:
            group["path"].array((0, 3))
    return {"case": "Best", "children": proofs}


def read_proof(problem: Problem, fields: Field) -> dict[str, Any]:
    budgets = [problem.n, problem.k, problem.total, problem.covered]
    ours = [x.integer() for x in fields["budgets"].items(4)] == budgets
    fields["budgets"].must(ours, f"be the problem's, {budgets}")
    fingerprint = fields["fingerprint"].array((3, problem.n))
    if fields["proof"].value is None:
        return released_proof(fields, fingerprint)
    proof, copy = nested_proof(fields["proof"]), fields["mu"].array((problem.n,))
    if proof["case"] == "Dual":
        mu = Field(proof, "Dual")["mu"].array((problem.n,))
        fields["mu"].must(np.array_equal(copy, mu - fingerprint[1]), "match the proof")
    return proof


def prove(problem: Problem, proof: dict[str, Any], claim: float, progress: Progress) -> Bound:
    """The bound of a proof of the root, which must reach the claim."""
    root = Node.root(problem)
    # Any child of a Best bounds the root, so those that the claim does not need are only read.
    children = proof["children"] if proof["case"] == "Best" and proof["children"] else [proof]
    proofs = [read_steps(child, root) for child in reversed(children)]
    refusals = [step.refusal for steps in proofs for step in steps if step.refusal]
    proofs = [steps for steps in proofs if not any(step.refusal for step in steps)]
    done, total = 0.0, sum(step.lines for steps in proofs for step in steps)

    def advance(lines: float) -> None:
        nonlocal done
        done += lines
        if progress is not None and total:
            progress(round(done), total)

    bound: Bound = -math.inf
    advance(0)
    for steps in proofs:
        bound = max(bound, evaluate(steps, advance))
        if bound >= claim > -math.inf:
            break
    if refusals and (bound < claim or not proofs):
        raise TooLarge(refusals[0])
    advance(total - done)
    require(bound >= claim, f"the bound {claim} is claimed, but only {decimals(bound)} is proven")
    return bound


def claimed(fields: Field) -> float:
    return fields["lower_bound"].number(-math.inf, math.inf)


def proven_bound(problem: Any, certificate: Any, progress: Progress = None) -> Bound:
    """The lower bound that a certificate proves: a fraction, or a float if it is infinite.

    The first two arguments are dicts of a saved file's fields. ``progress(done, total)`` is called
    as the work proceeds. Raises `Rejected` if a field is malformed or the certificate's
    `lower_bound` is not proven, and `TooLarge` if the proof is above a limit of size.
    """
    stated, fields = Problem(Field(problem, "problem")), Field(certificate, "certificate")
    return prove(stated, read_proof(stated, fields), claimed(fields), progress)


def pool_bound(pool: Any, progress: Progress = None) -> Bound:
    """The lower bound that a pool proves on every feasible cover that is not among its `covers`.

    It is called as `proven_bound` is, and tests all the claims of the pool.
    """
    fields = Field(pool, "pool")
    problem, claim, covers = Problem(fields["problem"]), claimed(fields), fields["covers"].items()
    saved, values = fields["objectives"].numbers(len(covers)), []
    fields["objectives"].must(saved == sorted(saved), "rise")
    for source, x in itertools.zip_longest(covers + fields["others"].items(), saved):
        cover = problem.cover(source["matrix"]) or ()
        source.must(cover and cover not in problem.listed, "be feasible, and listed once")
        problem.listed.add(cover)
        values.append(problem.objective(cover, x))
        if x is None and values[-1] < claim:  # which rounding alone may excuse
            source.must(claim < math.inf, "not be below the lower_bound")
            problem.objective(cover, claim)
    values, other = values[: len(covers)], min(values[len(covers) :], default=math.inf)
    bound = min(other, prove(problem, nested_proof(fields["proof"]), claim, progress))

    # The saved numbers are rounded, and could hide a tie. So the exact ones decide.
    size, within = fields["size"].otherwise(2**62).integer(1), fields["within"]
    tol, margin = Fraction(fields["tol"].number(0)), Fraction(within.otherwise(0).number(0))
    complete = bound == math.inf
    if len(values) >= size:
        complete = bound >= max(values) - tol * abs(max(values) - problem.zero)
    elif values and within.value is not None:
        complete = bound > min(values) + margin * abs(min(values) - problem.zero)
    require(not fields["complete"].flag() or complete, "the pool is not proven to be complete")
    return bound


def objective(problem: Any, cover_matrix: Any) -> Fraction | None:
    """The objective of a cover, or None if it is not feasible."""
    stated = Problem(Field(problem, "problem"))
    cover = stated.cover(Field(cover_matrix, "cover.matrix"))
    return None if cover is None else stated.objective(cover)


# Files


def read_file(path: str) -> tuple[str, Any]:
    """The kind and fields of a saved result or pool. Tags that no check needs stay as they are."""
    records = "result", "pool", "problem", "graph", "cover", "certificate", "dict", "csr"

    def decode(value: Any) -> Any:
        if isinstance(value, list):
            return [decode(x) for x in value]
        if not isinstance(value, dict) or len(value) != 1:
            return value
        ((tag, held),) = value.items()
        if tag == "array":
            with archive.open(held) as member:
                return np.lib.format.read_array(member, allow_pickle=False)
        if tag == "float":
            return float(Field(held, "a float").choice("inf", "-inf", "nan"))
        if tag in records and isinstance(held, dict):
            return {name: decode(x) for name, x in held.items()}
        return decode(held) if tag in ("status", "tuple") else value

    try:
        with zipfile.ZipFile(path) as archive:
            manifest = Field(json.loads(archive.read("neo-opt.json")), "manifest")
            manifest["version"].integer(1, 3)
            content = manifest["content"]
            content.must(list(content.value) in (["result"], ["pool"]), "be a result or a pool")
            return next(iter(content.value)), decode(content.value)
    except Exception as error:  # a damaged zip, JSON or array fails in many ways
        raise Rejected(f"cannot read {path}: {error}") from error


def decimals(x: Bound, rounding: str = decimal.ROUND_FLOOR) -> str:
    if isinstance(x, float):
        return str(x)
    return f"{decimal.Context(17, rounding).divide(x.numerator, x.denominator):g}"


def verified(bound: Bound, verdict: str) -> str:
    """A report. The fraction goes through Decimal, as `str` refuses very long integers."""
    parts = map(decimal.Decimal, bound.as_integer_ratio()) if isinstance(bound, Fraction) else None
    return (
        "Exact bound: {}/{}\n".format(*parts) if parts else ""
    ) + f"Verified exactly: {verdict}."


def check(result: dict[str, Any], progress: Progress = None) -> str:
    """Test the claims of a result, and say what holds."""
    fields = Field(result, "result")
    problem, claim, certificate = Problem(fields["problem"]), claimed(fields), fields["certificate"]
    cover, status = problem.cover(fields["cover"]["matrix"]), fields["status"]
    status.must(isinstance(status.value, str), "be text")
    require(cover or status.value in ("infeasible", "time_limit"), "the cover is not feasible")
    if certificate.value is None:
        bound = Floor(fields, Node.root(problem)).bound([], lambda lines: None)
        require(claim <= bound, f"the bound {claim} has no certificate")
    else:
        proof = read_proof(problem, certificate)
        bound = prove(problem, proof, max(claim, claimed(certificate)), progress)

    verdict = f"the cover is not feasible, and the optimum is at least {decimals(bound)}"
    if cover:
        value = problem.objective(cover, fields["objective"].number())
        above = decimals(value, decimal.ROUND_CEILING)
        require(bound <= value, f"the bound is above the cover's objective, {above}")
        verdict = f"the optimum lies between {decimals(bound)} and {above}"
    return (
        f"{problem.kind}: n = {problem.n}, k = {problem.k}, {problem.total} memberships, "
        f"{problem.covered} points covered\n"
    ) + verified(bound, "no cover is feasible" if bound == math.inf else verdict)


def check_pool(pool: dict[str, Any], progress: Progress = None) -> str:
    """Test the claims of a pool, and say what holds."""
    bound, count = pool_bound(pool, progress), len(pool["covers"])
    rest = "is feasible" if bound == math.inf else f"has an objective below {decimals(bound)}"
    whole = "is complete" if pool["complete"] else "may be incomplete"
    return verified(bound, f"the pool of {count} {whole}, and no other cover {rest}")


def main(argv: Sequence[str] | None = None) -> int:
    """Check the file that the arguments name. Returns 0 if all its claims hold, and 1 if not."""
    parser = argparse.ArgumentParser(description="Check a saved proof in exact arithmetic.")
    parser.add_argument("file", help="a saved result or pool")
    path, shown = parser.parse_args(argv).file, time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal shown
        if time.monotonic() > shown + 2:
            shown = time.monotonic()
            print(f"Checked {done:,} of {total:,} lines", file=sys.stderr)

    try:
        kind, fields = read_file(path)
        print((check if kind == "result" else check_pool)(fields, show))
    except Rejected as error:
        verdict = "Not checked" if isinstance(error, TooLarge) else "Rejected"
        print(f"{verdict}: {error}.", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
