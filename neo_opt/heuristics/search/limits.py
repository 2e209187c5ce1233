"""The user's limits on degenerate covers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.errors import InputError
from neo_opt.model.budgets import Budgets

# Keeps 0.29 × 100 from counting as less than 29.
_ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Limits:
    """No cluster has over `size` points, and no two have a Jaccard index over `jaccard`."""

    size: int
    jaccard: float = 1.0

    @classmethod
    def of(
        cls, budgets: Budgets, max_size: float | None = None, max_jaccard: float | None = None
    ) -> Limits:
        """The limits as counts, or an error if the clusters could not hold the memberships."""
        share = 1 if max_size is None else _checks.number("max_size", max_size, 0, 1, ends="(]")
        alike = 1 if max_jaccard is None else _checks.number("max_jaccard", max_jaccard, 0, 1)
        size, least = int(share * budgets.n * _ROUNDING), math.ceil(budgets.total / budgets.k)
        if size < least:
            raise InputError(
                f"max_size = {share:g} leaves no room for {budgets.total:,} memberships in "
                f"{budgets.k:,} clusters; it must be in [{least:,}/{budgets.n:,}, 1], "
                "or alpha lower, or k higher"
            )
        return cls(size, min(alike * _ROUNDING, 1.0))

    def excess(self, members: Members) -> float:
        """By about how many memberships the limits are broken; 0 if they are met."""
        sizes = np.bincount(members.indices)
        excess = np.maximum(sizes - self.size, 0).sum()
        if self.jaccard < 1:
            shared = sparse.triu(members.T.astype(float) @ members, 1)
            union = sizes[shared.row] + sizes[shared.col] - shared.data
            excess += np.maximum(shared.data - self.jaccard * union, 0).sum()
        return float(excess)
