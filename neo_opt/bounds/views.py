"""A proof shown as a root, leaves and groups, which are the fields of a `Certificate`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from neo_opt import checker
from neo_opt._types import Floats, Ints
from neo_opt.bounds.checking import granted
from neo_opt.checker import (
    CountBranch,
    Cuts,
    Dual,
    Eigenvalue,
    Load,
    PairBranch,
    Pairs,
    Path,
    Proof,
    Rule,
    Sum,
    VolumeBranch,
)


def _no_rows() -> Ints:
    return np.empty((0, 3), np.int32)


@dataclass(frozen=True, eq=False, repr=False)
class Leaf:
    """A leaf of a proof's tree or one of its groups, as the page on the proof format defines it.

    `lower_bound` is what it proves, and `factor` and `penalty` are where the solver stood.
    `further_rows` names the cases of its rows that only the proof itself holds.
    """

    path: Ints = field(default_factory=_no_rows)
    lower_bound: float = -np.inf
    mu: Any = None
    N: Any = None
    N_scale: float = 1.0
    Q: Floats | None = None
    cuts: Ints = field(default_factory=_no_rows)
    cut_multipliers: Floats = field(default_factory=lambda: np.empty(0))
    pairs: Ints = field(default_factory=_no_rows)
    pair_multipliers: Floats = field(default_factory=lambda: np.empty(0))
    size_multipliers: Floats | None = None
    ceiling: float = 0.0
    rows: Any = None
    factor: Any = None
    penalty: float = 0.0
    further_rows: tuple[str, ...] = ()

    @classmethod
    def of(cls, proof: Proof, path: Path = (), bound: float = -np.inf, rows: Any = None) -> Leaf:
        decisions = [_decision(rule, child) for rule, child in path]
        fields: dict[str, Any] = {"path": np.array(decisions, np.int32).reshape(-1, 3)}
        fields["mu"] = getattr(proof, "mu", None)
        if isinstance(proof, Dual) and isinstance(gain := proof.gains[0], Eigenvalue):
            fields |= {"N": gain.N, "N_scale": gain.N_scale, "Q": gain.Q}
            start = proof.warm_start or {}
            fields |= {name: start[name] for name in ("factor", "penalty") if name in start}
            fields |= {"ceiling": gain.spectrum[1]}
            for x in gain.rows:
                match x:
                    case Cuts():
                        fields |= {"cuts": x.points, "cut_multipliers": x.y}
                    case Pairs():
                        fields |= {"pairs": x.pairs, "pair_multipliers": x.y}
                    case Load(index=0):
                        fields |= {"size_multipliers": x.y}
                    case _:
                        names = {*fields.get("further_rows", ()), type(x).__name__}
                        fields |= {"further_rows": tuple(sorted(names))}
        return cls(lower_bound=bound, rows=rows, **fields)

    def __repr__(self) -> str:
        return f"Leaf(depth={len(self.path)}, lower_bound={self.lower_bound:.7g})"


def first_gain(proof: Proof) -> Any:
    """The first bound on gains in a proof, which tells what made it; or None."""
    return next((x for part in checker.parts(proof) for x in getattr(part, "gains", ())), None)


def _decision(rule: Rule, child: int) -> tuple[int, int, int]:
    if isinstance(rule, CountBranch):
        return child, rule.point, rule.count + child
    if isinstance(rule, PairBranch):
        return 2 + child, rule.point, rule.other
    if isinstance(rule, VolumeBranch):
        return 7, rule.limit, child
    return 5 + child, -1, rule.count + child  # the region itself is only in the proof


class Views:
    """The fields of a checked proof. Those that take much memory are made on demand.

    The root is the proof itself if that needs no leaf. Otherwise it shows the multipliers of the
    first leaf, with the cuts on up to three points.
    """

    def __init__(self, proof: Proof, fingerprint: Floats, leaf_bounds: Any = None) -> None:
        self.proof, whole = proof, proof if isinstance(proof, Sum) else None
        self._tree = [] if whole else list(checker.leaves(proof))
        parts = whole.children if whole else [leaf for leaf, _ in self._tree]
        self.leaf_bounds = list(map(granted, parts)) if leaf_bounds is None else leaf_bounds
        self.prices, self.shift = (whole.prices, whole.shift) if whole else ((0.0, 0.0), 0.0)
        self._gain = gain = x if isinstance(x := first_gain(proof), Eigenvalue) else Eigenvalue()
        self.cap, self.degree = math.inf if gain.cap is None else gain.cap, gain.degree
        is_root = len(self._tree) == 1 and gain.cap is None
        self.n_leaves, self.n_groups = len(self._tree) * (not is_root), len(parts) * bool(whole)

        (weights, d, _), duals = fingerprint, (x for x in self._tree if isinstance(x[0], Dual))
        first = Leaf.of(*next(duals, (proof,)))
        self.mu = np.zeros(len(d)) if first.mu is None else first.mu - d if d.any() else first.mu
        self.Q = first.Q
        is_short, y = (first.cuts[:, 3:] < 0).all(axis=1) | is_root, first.cut_multipliers
        self.cuts = first.cuts[is_short, : None if is_root else 3].astype(np.int64)
        # Without a cut, λmax rises by at most its norm. What other rows and chains did is unknown.
        with np.errstate(all="ignore"):
            self.cut_multipliers = y[is_short] * weights.sum()
            rise = float(np.sum(128 * y[~is_short] * (weights.sum() / weights.min())))
        is_free = not (
            whole or len(first.pairs) or first.further_rows or (first.path[:, 0] > 1).any()
        )
        holds = is_free and first.size_multipliers is None and self.cap + rise == math.inf > rise
        low, high = gain.spectrum
        self.kind, self.spectrum = gain.test, (low, high + rise)
        if not holds:
            self.kind, self.spectrum = "trivial", (0.0, 0.0)
        if isinstance(first_gain(proof), checker.Boxes):
            self.kind = "boxes"

    @cached_property
    def N(self) -> Any:
        return None if self.n_groups else self._gain.full_N(len(self.mu))

    @cached_property
    def leaves(self) -> tuple[Leaf, ...]:
        return tuple(Leaf.of(*self._tree[i], self.leaf_bounds[i]) for i in range(self.n_leaves))

    @cached_property
    def groups(self) -> tuple[Leaf, ...]:
        if not isinstance(whole := self.proof, Sum):
            return ()
        parts = zip(whole.children, self.leaf_bounds, whole.groups, strict=True)
        return tuple(Leaf.of(child, (), bound, rows) for child, bound, rows in parts)


class View:
    """The default of a dataclass's field, which reads it from the instance's `_views`."""

    def __init__(self, *default: Any) -> None:
        self._default = default

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, _: type | None = None) -> Any:
        if instance is not None and instance._views is not None:
            return getattr(instance._views, self._name)
        if not self._default:
            raise AttributeError(self._name)
        return self._default[0]


view: Any = View  # as the default of a field of any type
