"""Agreement with true clusters: the F-score, and overlapping normalized mutual information."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import entr

from neo_opt import _checks
from neo_opt._types import Floats, Ints
from neo_opt.errors import InputError
from neo_opt.metrics.matching import side_by_side
from neo_opt.model.cover import Cover

# Pairs of clusters are compared about this many at a time, so that no k × k array is needed.
_PAIRS = 1 << 20


def f_score(
    found: Any, truth: Any, *, beta: float = 1.0, average: str = "true", keep_whole: bool = False
) -> float:
    """The mean F-beta score of each cluster's best match, in [0, 1].

    Parameters
    ----------
    found, truth : Cover, result or 0/1 matrix
        Empty clusters are left out.
    beta : float
        How many times more recall counts than precision: 1 gives F1, and 2 gives F2.
    average : {"true", "found"}
        The clusters over which the mean is taken: the true ones as in Whang (2015), or the found
        ones as in Epasto et al. (2017).
    keep_whole : bool
        A found cluster that holds every point scores well for nothing, so it is left out unless
        the truth has one too. True keeps it, as the one-cluster baseline needs.

    Returns
    -------
    float

    References
    ----------
    Whang (2015); Epasto, Lattanzi and Paes Leme (2017).

    Examples
    --------
    >>> import neo_opt as neo
    >>> truth = neo.Cover.from_clusters([[0, 1, 2], [2, 3, 4]])
    >>> round(neo.metrics.f_score(neo.Cover.from_clusters([[0, 1, 2], [3, 4]]), truth), 2)
    0.9
    """
    weight = _checks.number("beta", beta, 0) ** 2
    _checks.choice("average", average, ("true", "found"))
    found, truth = side_by_side(found, truth)
    found_sizes, true_sizes = found.sizes, truth.sizes
    if not true_sizes.any():
        raise InputError("truth has no cluster with a member, so there is nothing to match")
    counts = found_sizes > 0
    if not keep_whole and true_sizes.max() < truth.n:
        counts &= found_sizes < found.n
    best = np.zeros(truth.k if average == "true" else found.k)
    for i, j, common in _intersections(found, truth):
        scores = counts[i] * (1 + weight) * common / (weight * true_sizes[j] + found_sizes[i])
        np.maximum.at(best, j if average == "true" else i, scores)
    best = best[true_sizes > 0 if average == "true" else counts]
    return min(float(best.mean()), 1.0) if len(best) else 0.0


def nmi(found: Any, truth: Any, *, form: str = "mcdaid") -> float:
    """Overlapping normalized mutual information: symmetric, in [0, 1], and 1 for equal covers.

    Parameters
    ----------
    found, truth : Cover, result or 0/1 matrix
        The points are all that either names, assigned or not. Clusters that are empty or hold
        every point carry no information and are left out.
    form : {"mcdaid", "lancichinetti"}
        McDaid, Greene and Hurley (2011) divide the mutual information by the larger entropy; as
        in their program and in NetworKit, clusters without a common point never match.
        Lancichinetti, Fortunato and Kertész (2009) normalize cluster by cluster.

    Returns
    -------
    float

    References
    ----------
    McDaid, Greene and Hurley (2011); Lancichinetti, Fortunato and Kertész (2009).

    Examples
    --------
    >>> import neo_opt as neo
    >>> truth = neo.Cover.from_clusters([[0, 1, 2], [2, 3, 4]])
    >>> round(neo.metrics.nmi(truth, truth), 6)
    1.0
    """
    is_mcdaid = _checks.choice("form", form, ("mcdaid", "lancichinetti")) == "mcdaid"
    found, truth = side_by_side(found, truth)
    entropies, informations = _best_information(found, truth, disjoint=not is_mcdaid)
    if not all(entropy.any() for entropy in entropies):
        trivial = not any(entropy.any() for entropy in entropies)
        return float(trivial and found.sizes.any() == truth.sizes.any())
    if is_mcdaid:
        score = float(sum(map(np.sum, informations)) / 2 / max(map(np.sum, entropies)))
    else:
        pairs = zip(informations, entropies, strict=True)
        score = sum(np.mean(known[all_of > 0] / all_of[all_of > 0]) for known, all_of in pairs) / 2
    return min(float(score), 1.0)


def _best_information(
    first: Cover, second: Cover, disjoint: bool
) -> tuple[list[Floats], list[Floats]]:
    """For both covers: each cluster's entropy, and its top mutual information with the other's."""
    n, sizes = first.n, (first.sizes, second.sizes)
    h = entr(np.arange(n + 1) / max(n, 1))
    entropies = [h[size] + h[n - size] for size in sizes]
    best = [np.zeros(first.k), np.zeros(second.k)]
    for i, j, common in _intersections(first, second, with_large=disjoint):
        only_first, only_second = sizes[0][i] - common, sizes[1][j] - common
        agree = h[common] + h[n - common - only_first - only_second]
        differ = h[only_first] + h[only_second]
        # A cluster also determines its complement, which must not count as a match.
        information = (agree >= differ) * (entropies[0][i] + entropies[1][j] - agree - differ)
        np.maximum.at(best[0], i, information)
        np.maximum.at(best[1], j, information)
    return entropies, best


def _intersections(
    first: Cover, second: Cover, with_large: bool = False
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Batches of (cluster of first, cluster of second, points in common) for pairs that meet.

    `with_large` adds the pairs that do not meet but hold over half the points between them: no
    other disjoint pair can pass for a match in NMI.
    """
    clusters, members = first.matrix.T.tocsr().astype(np.int32), second.matrix.astype(np.int32)
    sizes, other_sizes = first.sizes, second.sizes
    is_large = with_large & (sizes + other_sizes.max(initial=0) > first.n / 2)
    pairs = np.where(is_large, second.k, np.minimum(clusters @ second.counts, second.k))
    cuts = 1 + np.flatnonzero(np.diff(np.cumsum(pairs) // _PAIRS))
    for start, stop in pairwise([0, *cuts, first.k]):
        common = sparse.coo_array(clusters[start:stop] @ members)
        yield start + common.row, common.col, common.data
        if is_large[start:stop].any():
            large = np.flatnonzero(is_large[start:stop])
            i, j = np.nonzero(common.tocsr()[large].toarray() == 0)
            yield start + large[i], j, np.zeros_like(j)
