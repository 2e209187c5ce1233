"""The user's limits on degenerate covers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Floats, Members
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
        return cls(min(size, budgets.n), min(alike * _ROUNDING, 1.0))

    def excess(self, members: Members) -> float:
        """By about how many memberships the limits are broken; 0 if they are met."""
        shared, union = self._overlaps(members)
        too_large = np.maximum(np.bincount(members.indices) - self.size, 0).sum()
        return float(too_large + np.maximum(shared - self.jaccard * union, 0).sum())

    def violations(self, members: Members) -> list[str]:
        """Each limit that these memberships break, in words."""
        found, (shared, union) = [], self._overlaps(members)
        if (largest := np.bincount(members.indices).max()) > self.size:
            found.append(
                f"max_size was not met: a cluster has {largest:,} points, not {self.size:,}"
            )
        if pairs := np.count_nonzero(shared > self.jaccard * union):
            found.append(
                f"max_jaccard = {self.jaccard:g} was not met: {pairs:,} pair(s) of clusters are "
                f"more alike, up to {(shared / union).max():.3g}"
            )
        return found

    def _overlaps(self, members: Members) -> tuple[Floats, Floats]:
        """The intersections and unions of clusters that meet, if their likeness is limited."""
        if self.jaccard == 1:
            return np.zeros(0), np.zeros(0)
        sizes, shared = (
            np.bincount(members.indices),
            sparse.triu(members.T.astype(float) @ members, 1),
        )
        return shared.data, sizes[shared.row] + sizes[shared.col] - shared.data
