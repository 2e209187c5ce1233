"""The decisions at the branches of a tree, and the constraints that they add up to."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from neo_opt._types import Ints
from neo_opt.checker import APART, AT_LEAST, AT_MOST, PARTLY, WITHIN
from neo_opt.model.constraints import Constraints


def after(constraints: Constraints, path: Ints) -> Constraints:
    """The constraints of the node at the end of a path."""
    at_most, at_least, apart, within, partly = (
        path[path[:, 0] == decision, 1:].astype(np.int64)
        for decision in (AT_MOST, AT_LEAST, APART, WITHIN, PARTLY)
    )
    low, high = constraints.low.astype(np.int64), constraints.high.astype(np.int64)
    np.minimum.at(high, *at_most.T)
    np.maximum.at(low, *at_least.T)
    np.maximum.at(low, np.r_[apart[:, 0], partly[:, 1]], 1)
    np.maximum.at(low, partly[:, 0], 2)
    # If j lies in the cluster of i and in no other, the two have the same clusters.
    is_mutual = (low[within[:, 0]] >= 1) & (high[within[:, 1]] <= 1)
    return replace(
        constraints,
        low=low,
        high=high,
        together=np.vstack([constraints.together, within[is_mutual]]),
        apart=np.vstack([constraints.apart, apart]),
        within=within[~is_mutual],
        partly=partly,
    )
