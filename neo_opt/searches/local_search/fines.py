"""The limits inside the search: a fine on each membership in excess, raised until none is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from neo_opt._compiled import inlined
from neo_opt._types import Floats, Ints
from neo_opt.searches.local_search.state import WORK, Instance, State

# A first fine, against what a membership of the cluster is worth; and how fines then change.
_FIRST, _RAISE, _EASE = 0.01, 2.0, 0.7


class Fines(NamedTuple):
    """The fines for size and for likeness.

    Only the pairs of c and ``rivals[c, :n_rivals[c]]`` are near enough to the limit to be watched.
    """

    size: Floats
    likeness: Floats
    rivals: Ints
    n_rivals: Ints

    @classmethod
    def none(cls, state: State) -> Fines:
        """No fines yet."""
        k, pairs = len(state.size), state.shared.shape
        return cls(np.zeros(k), np.zeros(pairs), np.zeros(pairs, int), np.zeros(k, int))


@inlined
def add_fines(
    instance: Instance, state: State, fines: Fines, points: Ints, c: int, prices: Floats
) -> None:
    """Add to the price of toggling each point in cluster c what that adds to the fines."""
    inside, limit = state.inside, instance.max_jaccard
    rate, over = fines.size[c], state.size[c] - instance.max_size
    state.tally[WORK] += 3 * (len(points) + fines.n_rivals[c])
    leave, join = rate * _rise(over, -1.0), rate * _rise(over, 1.0)
    for j in range(len(points)):
        prices[j] += leave if inside[c, points[j]] else join
    for other in fines.rivals[c, : fines.n_rivals[c]]:
        rate, over = fines.likeness[c, other], _too_alike(instance, state, c, other)
        if over <= -1 or rate == 0:
            continue
        state.tally[WORK] += 2 * len(points)
        # By whether the point is in neither cluster, in the other, in c, or in both.
        rises = _rise(over, -limit), _rise(over, 1.0), _rise(over, limit), _rise(over, -1.0)
        for j in range(len(points)):
            mine, theirs = inside[c, points[j]], inside[other, points[j]]
            member, stranger = rises[3] if theirs else rises[2], rises[1] if theirs else rises[0]
            prices[j] += rate * (member if mine else stranger)


@inlined
def adjust(
    instance: Instance, state: State, fines: Fines, clusters: Ints, is_warm: bool, least: float
) -> bool:
    """Raise the fine for each limit that these clusters break, and say whether they break none.

    While it is warm, the other fines are eased, so that the search can cross a limit and return.
    """
    is_legal, ease = True, _EASE if is_warm else 1.0
    for c in clusters:
        cost = state.linear[c] - state.quadratic[c] / state.volume[c]
        first = max(_FIRST * abs(cost) / state.size[c], least)
        over = state.size[c] - instance.max_size
        is_legal &= over <= 0
        fines.size[c] = _adjusted(fines.size[c], over, first, ease)
        fines.n_rivals[c] = 0
        for other in range(len(state.shared)):
            over = _too_alike(instance, state, c, other)
            if other != c and over > -2 - state.size[c] / 8:
                is_legal &= over <= 0
                fines.likeness[c, other] = _adjusted(fines.likeness[c, other], over, first, ease)
                fines.rivals[c, fines.n_rivals[c]] = other
                fines.n_rivals[c] += 1
    return is_legal


@inlined
def excess(instance: Instance, state: State) -> float:
    """As `Limits.excess`, from the running sums."""
    total = 0.0
    for c in range(len(state.size)):
        total += max(state.size[c] - instance.max_size, 0.0)
        for other in range(min(c, len(state.shared))):
            total += max(_too_alike(instance, state, c, other), 0.0)
    return total


def offenders(instance: Instance, state: State) -> Ints:
    """The clusters that break a limit."""
    breaks = state.size > instance.max_size
    if len(state.shared):
        unions = np.add.outer(state.size, state.size) - state.shared
        breaks |= (state.shared > instance.max_jaccard * unions).any(axis=1)
    return np.flatnonzero(breaks)


@inlined
def _adjusted(fine: float, over: float, first: float, ease: float) -> float:
    if over > 0:
        return min(max(_RAISE * fine, first), 1e6 * first)
    return ease * fine if over > -1 else fine


@inlined
def _too_alike(instance: Instance, state: State, c: int, other: int) -> float:
    shared = state.shared[c, other]
    return shared - instance.max_jaccard * (state.size[c] + state.size[other] - shared)


@inlined
def _rise(over: float, step: float) -> float:
    return max(over + step, 0.0) - max(over, 0.0)
