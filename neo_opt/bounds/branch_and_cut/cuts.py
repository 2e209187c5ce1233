"""A user's own cuts, and the separators that find them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np

from neo_opt._types import Floats, Ints
from neo_opt.bounds.semidefinite.separation import (
    NO_FORMS,
    OUR_SEPARATORS,
    Broken,
    NodeSolution,
    Separator,
    stacked,
)
from neo_opt.checker import MOST_CUT_POINTS, Forms, counterexample
from neo_opt.errors import InputError

_BITS = 30  # of the largest entry of Q, as a proof holds it
_NOISE = 1e-8  # of the sum of a cut's terms, by which a solution may break it for rounding alone


@dataclass(frozen=True, eq=False)
class Cut:
    """The inequality uᵀQu ≥ 0 on the indicator u of any cluster, at a few points.

    A separator of `BranchAndCut` returns these. All subsets of the points are tried, here and again
    by the checkers, so a proof needs no trust in the cut.

    Parameters
    ----------
    points : integers of shape (s,), or (m, s) for m cuts
        Up to 12 rows of the clustered points, as in ``node.M``.
    Q : array of shape (s, s), or (m, s, s) if the cuts differ in it
        It need not be symmetric. Its entries are rounded up, by under 2⁻²⁹ of the largest.

    Raises
    ------
    InputError
        If the cut is false. The message shows a subset that breaks it.

    Examples
    --------
    >>> import neo_opt as neo
    >>> neo.Cut([4, 7], [[1, -1], [0, 0]]).points  # a cluster that holds 4 and 7 holds 4
    array([4, 7])
    >>> neo.Cut([4, 7], [[-1, 1], [0, 0]])
    Traceback (most recent call last):
    neo_opt.errors.InputError: the cut on the points [4, 7] is false: ... just [4] of them ...
    """

    points: Any
    Q: Any
    _integers: Ints = field(init=False, repr=False)

    def __post_init__(self) -> None:
        points, Q = _arrays(self.points, self.Q)
        each = Q.reshape(-1, *Q.shape[-2:])
        # Rounding up keeps a true cut true, also where a third is not exactly a double.
        powers = np.frexp(abs(each).max(axis=(1, 2), keepdims=True))[1]
        integers = np.ceil(np.ldexp(each, _BITS - powers)).astype(np.int32)
        integers //= np.gcd.reduce(integers, axis=(1, 2), keepdims=True, dtype=np.int32).clip(1)
        if points.size and (found := _counterexample(integers.tobytes(), integers.shape)):
            (t, u), lines = found, np.atleast_2d(points)
            raise InputError(
                f"the cut on the points {lines[t].tolist()} is false: a cluster that holds just "
                f"{lines[t, u > 0].tolist()} of them has uᵀQu = {u @ each[t] @ u:.6g}, below 0"
            )
        vars(self).update(points=points, Q=Q, _integers=integers)


def separators_by_name(own: Sequence[Callable[..., Any]], *, ours: bool) -> dict[str, Separator]:
    """Functions of one name, such as lambdas, are numbered from the second."""
    named = OUR_SEPARATORS.copy() if ours else {}
    for function in own:
        name = plain = name_of(function)
        for number in range(2, len(named) + 2):
            name = f"{plain} {number}" if name in named else name
        named[name] = partial(_broken_cuts, function)
    return named


def name_of(function: Callable[..., Any]) -> str:
    function = function.func if isinstance(function, partial) else function
    return getattr(function, "__name__", type(function).__name__)


def _broken_cuts(function: Callable[..., Any], solution: NodeSolution) -> Broken:
    """Of the cuts that a user's separator returns, those that the solution breaks most."""
    who, v = f"the separator {name_of(function)}", solution.node.instance.v
    found = function(solution)
    cuts = [] if found is None else list(found) if isinstance(found, Iterable) else [found]
    points, matrices = [NO_FORMS.points], [NO_FORMS.Q]
    for cut in cuts:
        if not isinstance(cut, Cut):
            raise InputError(f"{who} must return a list of neo.Cut; got a {type(cut).__name__}")
        points.append(lines := np.atleast_2d(cut.points))
        matrices.append(np.broadcast_to(cut._integers, (*lines.shape, lines.shape[1])))
    P, Q = stacked(points), stacked(matrices)
    if len(outside := P[(P < 0) | (len(v) <= P)]):
        raise InputError(
            f"{who} returned a cut on the point {outside[0]}; points are rows of node.M, "
            f"from 0 to {len(v) - 1}"
        )
    # In the terms of X, and without the points that are so light that a row would overflow.
    r = np.where(v > 1e-60, 1 / v, np.nan)[P]
    A = (Q / 2 + Q.swapaxes(1, 2) / 2) * r[:, :, None] * r[:, None]
    terms = A * (solution.factor @ solution.factor.T)[P[:, :, None], P[:, None]]
    excess = -terms.sum(axis=(1, 2))
    kept = np.flatnonzero(excess > _NOISE * abs(terms).sum(axis=(1, 2)))
    distances = excess[kept] / np.linalg.norm(A[kept], axis=(1, 2))
    worst = np.argsort(-distances, kind="stable")[: solution.most_cuts]
    rows = Forms(P[kept[worst]].astype(np.int16), Q[kept[worst]], np.zeros(len(worst)))
    return Broken(rows, distances[worst])


def _arrays(points: Any, Q: Any) -> tuple[Ints, Floats]:
    try:
        points, Q = np.array(points), np.array(Q, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"a cut's points and Q must be arrays of numbers: {error}") from None
    if not points.size and Q.ndim in (2, 3):  # a separator that found nothing
        points = np.empty((0, Q.shape[-1]), int)
    if points.dtype.kind not in "iu" or points.ndim not in (1, 2):
        raise InputError(
            f"a cut's points must be a list of integers, which are rows of node.M; got {points}"
        )
    if not 1 <= (width := points.shape[-1]) <= MOST_CUT_POINTS:
        raise InputError(
            f"a cut takes from 1 to {MOST_CUT_POINTS} points, whose subsets are all tried; "
            f"got {width}"
        )
    if Q.shape not in ((width, width), (*points.shape, width)):
        raise InputError(f"a cut on {width} points needs a {width} × {width} Q; got {Q.shape}")
    if not np.isfinite(Q).all():
        raise InputError("a cut's Q must be finite")
    return points.astype(np.int64), Q


@lru_cache(maxsize=32)
def _counterexample(integers: bytes, shape: tuple[int, ...]) -> tuple[int, Ints] | None:
    """Remembered, since a separator's cuts mostly share their Q."""
    return counterexample(np.frombuffer(integers, np.int32).reshape(shape))
