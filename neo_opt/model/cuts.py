"""The objectives that are no scatter. Those on a graph are sums of edge weights, cut or not."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Ints, Matrix, Members
from neo_opt.model.kernels import row_blocks


def normalized_cut(adjacency: sparse.csr_array, members: Members) -> float:
    """Σ (cut / vol − 1) over non-empty clusters. It is −k only if nothing at all is cut."""
    inside, cut = _links(adjacency, members)
    volume = inside + cut
    floor = float(-np.count_nonzero(volume))
    value = floor + math.fsum(cut[volume > 0] / volume[volume > 0])
    return max(value, math.nextafter(floor, 0)) if cut.any() else value


def by_size(adjacency: sparse.csr_array, members: Members, cut: int, links: int) -> float:
    """Σ (cut · cut(C) − links · links(C, C)) / |C|."""
    sizes = np.bincount(members.indices, minlength=members.shape[1])
    inside, outside = _links(adjacency, members)
    return 0.0 + math.fsum((cut * outside - links * inside) / np.maximum(sizes, 1))


def quadratic(Q: Matrix, costs: Floats, weights: Floats, members: Members) -> float:
    """Σ cᵀu − uᵀQu / wᵀu over non-empty clusters."""

    def cost(rows: Ints) -> float:
        block = Q[np.ix_(rows, rows)]
        form = math.fsum(block.ravel() if isinstance(block, np.ndarray) else block.data)
        return math.fsum(costs[rows]) - form / math.fsum(weights[rows])

    columns = members.tocsc()
    return math.fsum(cost(x) for x in np.split(columns.indices, columns.indptr[1:-1]) if len(x))


def _links(adjacency: sparse.csr_array, members: Members) -> tuple[Floats, Floats]:
    """The weight of the links from each cluster into itself, and out of it."""
    inside, outside = [], []
    for clusters in row_blocks(members.T.tocsr().astype(float), adjacency):
        reached = clusters @ adjacency
        own = reached.multiply(clusters)
        inside.append(own.sum(axis=1))
        outside.append((reached - own).sum(axis=1))
    return np.concatenate(inside), np.concatenate(outside)
