"""The solvers' copy of the data: moved and scaled so that inner products keep their digits.

No objective changes in exact arithmetic, and none is computed from this copy.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Ints, Matrix
from neo_opt.checker import GRAPH_OBJECTIVES
from neo_opt.errors import InputError
from neo_opt.model.kernels import FeatureKernel, Kernel, MatrixKernel, as_dense
from neo_opt.model.names import Names

# Medians are taken of about this many rows.
_SAMPLE = 255
# A mean whose squared distance from the median is this many typical ones was pulled by far points.
_FAR = 1e4
# Weights between 2 to the minus and the plus this power are left as they are.
_MODERATE = 100
# The square of a sum of weights below 2 to this power is finite.
_SQUARABLE = 400
# The powers of 10 between which sums keep all their digits.
_LEAST, _MOST = -307, 305


def centred_points(points: Matrix, weights: Floats) -> FeatureKernel:
    """The kernel of points moved to their mean, or to their median if the mean is far from it.

    Sparse points move only along columns that are mostly filled, so they stay sparse.
    """
    if isinstance(points, np.ndarray):
        return FeatureKernel(_centred(points, weights))
    n = points.shape[0]
    filled = np.flatnonzero(np.bincount(points.indices, minlength=points.shape[1]) > n / 2)
    if len(filled) == 0:
        return FeatureKernel(points)
    columns = points[:, filled]
    place = sparse.eye_array(points.shape[1], format="csr")[filled]
    moved = sparse.csr_array(_centred(as_dense(columns), weights)) @ place
    centred = (points - columns @ place) + moved
    centred.sort_indices()
    return FeatureKernel(centred)


def centred_matrix(matrix: Matrix, weights: Floats) -> MatrixKernel:
    """As `centred_points`, in the feature space of a dense kernel, with a medoid for the median."""
    if not isinstance(matrix, np.ndarray):
        return MatrixKernel(matrix)
    sample, shares = _sample(len(weights)), weights / weights.sum()
    distances = abs(MatrixKernel(matrix).subset(sample).distances())
    nearest = _median(distances).argmin()
    medoid = sample[nearest]
    matrix = matrix - matrix[medoid, medoid]  # exact where an offset dominates
    products = np.einsum("ij,j->i", matrix, shares)
    square = np.sum(shares * products)
    if _is_far(abs(square - 2 * products[medoid]), distances[nearest]):
        products, square = matrix[medoid].copy(), 0.0
    products -= square / 2
    matrix -= np.add.outer(products, products)
    return MatrixKernel(matrix)


def graph_kernel(links: sparse.csr_array, objective: str, names: Names) -> tuple[Kernel, Floats]:
    """The kernel and the weights, which are the balanced degrees or else 1.

    The kernel is W⁻¹AW⁻¹, less the Laplacian where the objective counts cuts.
    """
    with np.errstate(over="ignore"):
        degrees = links.sum(axis=1)
    check_weights(degrees, names)
    if objective != "normalized_cut":
        cut, within = GRAPH_OBJECTIVES[objective]
        form = ((cut + within) * links - sparse.diags_array(degrees)).tocsr() if cut else links
        return MatrixKernel(form), np.ones(len(degrees))
    power = balancing_power(degrees)
    weights = np.ldexp(degrees, power)
    if weights.min() < 10.0**_LEAST:
        raise InputError(
            f"the degrees range from {degrees.min():g}, at {names.spelled([degrees.argmin()])}, "
            f"to {degrees.max():g}, which is too wide for double precision; drop the least"
        )
    return MatrixKernel(times_power(links, power)).scaled(1 / weights), weights


def check_weights(weights: Floats, names: Names) -> None:
    """Refuse weights whose sum may overflow."""
    if weights.max() > 10.0**_MOST / len(weights):
        raise InputError(
            f"the row {names.spelled([weights.argmax()])} has a weight of {weights.max():g} in "
            "all, too large to add up in double precision; scale the weights down"
        )


def check_objective(centred: Kernel, weights: Floats, names: Names) -> None:
    """Refuse data whose objectives would overflow, or all underflow."""
    entries, are_points = centred.rows
    largest = np.maximum(as_dense(entries.max(axis=1)), -as_dense(entries.min(axis=1)))
    if not largest.any():
        return
    with np.errstate(divide="ignore"):
        powers = np.log10(largest) * (2 if are_points else 1) + np.log10(weights)
    if not _LEAST <= powers.max() <= _MOST - math.log10(centred.size):
        raise InputError(
            f"the row {names.spelled([powers.argmax()])} costs the most, about "
            f"1e{powers.max():+.0f}, and sums of such costs leave the range of double precision, "
            "1e-308 to 1e+308; rescale the data or the weights"
        )


def balancing_power(weights: Floats) -> int:
    """The even power of 2 that brings extreme weights to both sides of 1; 0 for others."""
    low, high = math.frexp(weights.min())[1], math.frexp(weights.max())[1]
    if low > -_MODERATE and high < _MODERATE:
        return 0
    return min(-(low + high) // 2, _SQUARABLE - high) // 2 * 2


def times_power(matrix: Matrix, power: int) -> Matrix:
    """The matrix times 2 to this power, which rounds nothing."""
    if power == 0:
        return matrix
    if isinstance(matrix, np.ndarray):
        return np.ldexp(matrix, power)
    entries = np.ldexp(matrix.data, power), matrix.indices, matrix.indptr
    return sparse.csr_array(entries, matrix.shape)


def _centred(points: Floats, weights: Floats) -> Floats:
    sample = _sample(len(points))
    points = points - _median(points[sample])
    mean = np.einsum("i,ij->j", weights / weights.sum(), points)
    if not _is_far(np.sum(mean * mean), np.sum(points[sample] ** 2, axis=1)):
        points -= mean
    return points


def _is_far(square: float, squares: Floats) -> bool:
    """Whether a squared distance from the median dwarfs that of the nearer points."""
    apart = squares[squares > 0]
    return bool(len(apart) and square > _FAR * np.quantile(apart, 0.25, method="lower"))


def _median(values: Floats) -> Floats:
    """Of each column, and one of its entries: the mean of two may be far from both."""
    return np.quantile(values, 0.5, axis=0, method="lower")


def _sample(n: int) -> Ints:
    return np.random.default_rng(0).choice(n, _SAMPLE, False) if n > _SAMPLE else np.arange(n)
