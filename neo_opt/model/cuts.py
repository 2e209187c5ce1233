"""The objectives on a graph, as sums of edge weights, in which nothing cancels."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Members
from neo_opt.model.kernels import row_blocks


def normalized_cut(adjacency: sparse.csr_array, members: Members) -> float:
    """Σ (cut / vol − 1) over non-empty clusters. It is −k only if nothing at all is cut."""
    inside, cut = _links(adjacency, members)
    volume = inside + cut
    floor = float(-np.count_nonzero(volume))
    value = floor + math.fsum(cut[volume > 0] / volume[volume > 0])
    return max(value, math.nextafter(floor, 0)) if cut.any() else value


def ratio_association(adjacency: sparse.csr_array, members: Members) -> float:
    """−Σ links(C, C) / |C|."""
    sizes = np.bincount(members.indices, minlength=members.shape[1])
    return 0.0 - math.fsum(_links(adjacency, members)[0] / np.maximum(sizes, 1))


def _links(adjacency: sparse.csr_array, members: Members) -> tuple[Floats, Floats]:
    """The weight of the links from each cluster into itself, and out of it."""
    inside, outside = [], []
    for clusters in row_blocks(members.T.tocsr().astype(float), adjacency):
        reached = clusters @ adjacency
        own = reached.multiply(clusters)
        inside.append(own.sum(axis=1))
        outside.append((reached - own).sum(axis=1))
    return np.concatenate(inside), np.concatenate(outside)
