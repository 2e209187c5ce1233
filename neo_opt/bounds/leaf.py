"""A leaf of a proof's tree, or one of its groups."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from neo_opt._types import Floats, Ints


def _no_rows() -> Ints:
    return np.empty((0, 3), np.int32)


@dataclass(frozen=True, eq=False, repr=False)
class Leaf:
    """The covers that meet some decisions, and multipliers that bound their objective.

    The manual's page on the proof format defines the fields. A leaf without `mu` has no
    multipliers: either the counts alone rule out its covers, or it proves only the floor.

    Attributes
    ----------
    path : integer array of shape (depth, 3)
        The decisions, from the root down.
    lower_bound : float
        What the leaf proves; infinite if it holds no cover.
    rows : integer array, optional
        The points of a group. Its multipliers are over these, and it has no decisions.
    factor, penalty
        Where the solver stood, so that it can go on. The checker does not read them.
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

    def __repr__(self) -> str:
        return f"Leaf(depth={len(self.path)}, lower_bound={self.lower_bound:.7g})"
