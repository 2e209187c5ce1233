"""How a node is split: on the number of centres in a cube.

The LP can take a fraction of a cluster, such as one and a half copies of a dense one. One point's
count hardly moves that, where the points are many.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from neo_opt._types import Floats
from neo_opt.checker import Branch, Floor, Path, Proof, RegionBranch

_FRACTIONAL = 0.02
_LEAST_WIDTH = 2e-3  # of the empty space around a cube


def split(centres: Floats, y: Floats, length: float, path: Path, has_loads: bool) -> Proof:
    """On the cube with the most fractional count for its size and the empty width around it.

    The centres are in the points' own coordinates, in which a cluster's radius is about `length`.
    Under loads, a large region's points fill a fractional number of clusters, so size is ignored.
    """
    total, centres, y = y.sum(), centres[y > _FRACTIONAL / 4], y[y > _FRACTIONAL / 4]
    distances = cdist(centres, centres, "chebyshev")
    order = np.argsort(distances, axis=1, kind="stable")
    radii, counts = np.take_along_axis(distances, order, 1), np.cumsum(y[order], axis=1)[:, :-1]
    fractions, widths = abs(counts - counts.round()), np.diff(radii, axis=1)
    is_sound = (fractions > _FRACTIONAL) & (widths > _LEAST_WIDTH * length) & (counts < total - 0.1)
    scores = is_sound * fractions * widths / (1 if has_loads else length + radii[:, :-1]) ** 2
    for place in np.argsort(-scores, axis=None, kind="stable")[: is_sound.sum()]:
        i, j = np.unravel_index(place, scores.shape)
        # The checker splits a cube until it lies on one side of each face, so those are round.
        radius, step = radii[i, j] + widths[i, j] / 2, 2.0 ** np.floor(np.log2(0.9 * widths[i, j]))
        low, high = (step * np.round((centres[i] + x) / step) for x in (-radius, radius))
        rule = RegionBranch(tuple(low.tolist()), tuple(high.tolist()), int(counts[i, j]))
        if all(rule != above for above, _ in path):
            return Branch(rule, (Floor(),) * 2)
    return Floor()
