"""How a node is split: on the count or the pair that is most fractional, by weight.

The relaxation can spend the overlap on a fraction of a cluster that holds every point, which no cut
forbids. A few splits on counts do. The split on a pair is that of Ryan and Foster (1981), with a
third child for a point that lies in several clusters.
"""

from __future__ import annotations

import numpy as np

from neo_opt._types import Floats, Ints
from neo_opt.checker import APART, AT_LEAST, AT_MOST, PARTLY, WITHIN
from neo_opt.model.constraints import Constraints

_FRACTIONAL = 1e-3
_MOST_PARTLY = 6  # on one path
_PAIR_WORTH = 0.2  # of a count that is as fractional


def split(V: Floats, v: Floats, node: Constraints) -> list[Ints]:
    """The further decisions of each child, such that X = VVᵀ lies in none; [] if there are none."""
    U, weights = V / v[:, None], v**2
    f = (U @ (weights @ U)).clip(node.low, node.high)
    counts = _fractional(abs(f - np.round(f))) * weights
    M = U @ U.T
    shares = M / M.diagonal().clip(1e-300)[:, None]  # of the clusters of i, that hold j
    # In several clusters, a share between 0 and 1 need not be wrong, so these come last.
    in_several = 0.01 * (len(node.partly) < _MOST_PARTLY)
    pairs = _fractional(np.minimum(shares, 1 - shares))
    pairs *= np.select([f < 0.5, f < 1.5], [0, 1], in_several)[:, None]
    pairs[tuple(np.vstack([node.apart, node.within, node.partly]).T)] = 0
    pairs *= np.outer(v, v)
    if counts.max() > _PAIR_WORTH * pairs.max():
        i = counts.argmax()
        return [np.array([[AT_MOST, i, int(f[i])]]), np.array([[AT_LEAST, i, int(f[i]) + 1]])]
    if not pairs.any():
        return []
    # A point that is in doubt about many others is likely to take them along.
    reach = np.sqrt(pairs @ v / v)
    i, j = np.unravel_index((pairs * np.outer(reach, reach + 1e-3 * reach.max())).argmax(), M.shape)
    children = [np.array([[decision, i, j]]) for decision in (APART, WITHIN, PARTLY)]
    if f[i] >= 1.5 or node.high[i] <= 1:
        return children
    return [np.array([[AT_LEAST, i, 2]])] + [np.r_[[[AT_MOST, i, 1]], c] for c in children]


def _fractional(distances: Floats) -> Floats:
    """The distances from a whole number, without those that are only the solver's error."""
    return np.where(distances > _FRACTIONAL, distances, 0)
