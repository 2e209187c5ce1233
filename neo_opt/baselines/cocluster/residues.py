"""Block means and sum-squared residues (Cho et al. 2004), computed without cancellation.

The sums of `blocks` are faster, but lose their digits when the block means differ by far more than
the entries within a block. Here the mean of a row over a column cluster is held as one of its
entries, the anchor, plus an offset.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from neo_opt._types import Floats, Matrix, Members
from neo_opt.model.kernels import as_dense


class _Strip(NamedTuple):
    """Each row's mean and scatter within one column cluster, whose total weight is `size`."""

    cluster: int
    size: float
    anchors: Floats
    offsets: Floats
    scatters: Floats


def block_means(
    matrix: Matrix, weights: Floats, column_weights: Floats, rows: Members, columns: Members
) -> tuple[Floats, float]:
    """The k × l block means, 0 for an empty block, and the objective."""
    k, (row, cluster) = rows.shape[1], rows.nonzero()
    w = weights[row]
    shares = w / np.bincount(cluster, w, k)[cluster]
    order, heaviest = np.argsort(w, kind="stable"), np.zeros(k, np.int64)
    heaviest[cluster[order]] = row[order]
    is_filled = np.bincount(cluster, minlength=k) > 0
    means, objective = np.zeros((k, columns.shape[1])), 0.0
    for strip in _strips(matrix, column_weights, columns):
        origins = strip.anchors[heaviest] * is_filled
        moved = (strip.anchors[row] - origins[cluster]) + strip.offsets[row]
        centres = np.bincount(cluster, shares * moved, k)
        means[:, strip.cluster] = origins + centres
        costs = strip.scatters[row] + strip.size * (moved - centres[cluster]) ** 2
        objective += float(np.sum(w * costs))
    return means, objective


def row_distances(
    matrix: Matrix, column_weights: Floats, columns: Members, means: Floats
) -> Floats:
    """The n × k costs of each row, at weight 1, against the block means of each row cluster."""
    n, l = matrix.shape[0], columns.shape[1]
    row_means, sizes, scatters = np.zeros((n, l)), np.zeros(l), np.zeros(n)
    for strip in _strips(matrix, column_weights, columns):
        row_means[:, strip.cluster] = strip.anchors + strip.offsets
        sizes[strip.cluster] = strip.size
        scatters += strip.scatters
    return scatters[:, None] + cdist(row_means, means, "sqeuclidean", w=sizes)


def _strips(matrix: Matrix, column_weights: Floats, columns: Members) -> Iterator[_Strip]:
    """One for each column cluster that has any weight."""
    matrix = matrix if isinstance(matrix, np.ndarray) else sparse.csc_array(matrix)
    clusters, n = columns.tocsc(), matrix.shape[0]
    for cluster, inside in enumerate(np.split(clusters.indices, clusters.indptr[1:-1])):
        entries, w = matrix[:, inside], column_weights[inside]
        if (size := w.sum()) == 0:
            continue
        anchors = as_dense(entries[:, [w.argmax()]])[:, 0]
        if isinstance(entries, np.ndarray):
            moved = entries - anchors[:, None]
            offsets = np.einsum("ij,j->i", moved, w / size)
            scatters = np.einsum("ij,j->i", (moved - offsets[:, None]) ** 2, w)
        else:  # the zeros of each row stand as one more entry, with all their weight
            stored = entries.tocoo()
            zeros = np.maximum(size - np.bincount(stored.row, w[stored.col], n), 0)
            zeros *= np.bincount(stored.row, minlength=n) < len(inside)
            row, w = np.append(stored.row, np.arange(n)), np.append(w[stored.col], zeros)
            moved = np.append(stored.data, np.zeros(n)) - anchors[row]
            offsets = np.bincount(row, w / size * moved, n)
            scatters = np.bincount(row, w * (moved - offsets[row]) ** 2, n)
        yield _Strip(cluster, size, anchors, offsets, scatters)
