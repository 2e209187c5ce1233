"""Moves of whole clusters. They ignore the budgets, which the sweeps after them restore.

Each gets a draft, the cluster c to change, and another cluster.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from neo_opt._types import Floats, Ints
from neo_opt.searches.local_search.draft import Draft
from neo_opt.searches.local_search.state import ROOM, SURPLUS

Move: TypeAlias = Callable[[Draft, int, int], None]

_SAMPLE = 32


def shake(draft: Draft, c: int, other: int) -> None:
    """Leave it all to the annealing."""
    draft.touched.add(c)


def copy(draft: Draft, c: int, other: int) -> None:
    """Replace c by a copy of the other, or of one of the two that spend memberships best."""
    if draft.rng.random() < 0.5:
        other = best_mix(draft.kept.size, draft.kept.costs, draft.kept.size.mean())[:2][
            draft.pick(2)
        ]
    _vacate(draft, c)
    draft.place(c, draft.kept.inside[other])


def reseed(draft: Draft, c: int, other: int) -> None:
    """Grow c anew around a random point, to its former size or to any."""
    size = draft.between(1, min(draft.instance.max_size, draft.n))
    _vacate(draft, c)
    draft.grow(c, draft.pick(draft.n), size if draft.rng.random() < 0.5 else draft.kept.size[c])


def split(draft: Draft, c: int, other: int) -> None:
    """Replace c by a part that is cut from the other."""
    _vacate(draft, c)
    whole = draft.state.inside[other].copy()
    size = 1 + draft.pick(int(draft.state.size[other]) // 2)
    part = draft.grow(c, draft.sample(whole, 1)[0], size, whole)
    if draft.state.size[other] > size:
        draft.place(other, whole & ~part)


def graft(draft: Draft, c: int, other: int) -> None:
    """Add to c a tight group of points nearby, which would not join one at a time."""
    own = draft.kept.inside[c]
    seeds = draft.sample(own if own.all() else ~own, 8)
    seed = seeds[draft.distances(seeds, c).argmin()]
    draft.place(c, own | draft.grow(c, seed, draft.between(1, draft.kept.size[c] / 2)))


def prune(draft: Draft, c: int, other: int) -> None:
    """Take from c a tight group of its members."""
    own, size = draft.kept.inside[c], draft.kept.size[c]
    part = draft.grow(c, draft.sample(own, 1)[0], draft.between(1, size / 2), own)
    if size > 1:
        draft.place(c, own & ~part)


def borrow(draft: Draft, c: int, other: int) -> None:
    """Take over a cluster of another walk, in place of c or of the cluster most like it."""
    state, new = draft.state, draft.donor[draft.pick(len(draft.donor))]
    if draft.rng.random() < 0.5:
        shared = state.inside[:, draft.sample(new, _SAMPLE)].mean(axis=1)
        c = int(np.argmax(shared / (state.size + np.count_nonzero(new))))
    else:
        _vacate(draft, c)
    draft.place(c, new)


def multiply(draft: Draft, c: int, other: int) -> None:
    """Replace many clusters at once by copies of the two that spend memberships best.

    But for coverage, the best cover from given clusters is a knapsack, whose linear relaxation
    takes copies of just two. Clusters go by their reduced cost, unless they are needed to cover.
    """
    state, kept = draft.state, draft.kept
    small, large, reduced = best_mix(kept.size, kept.costs, kept.size.mean())
    most = draft.between(1, draft.k) if draft.rng.random() < 0.5 else draft.k
    slack = draft.between(1e-3, 0.3)
    for worst in np.argsort(-reduced * draft.rng.uniform(1, 2, draft.k)).tolist():
        if reduced[worst] <= 0 or len(draft.touched) >= most:
            break
        wanted = kept.size[worst] - state.tally[SURPLUS]
        new = kept.inside[large if 2 * wanted > kept.size[small] + kept.size[large] else small]
        uncovered = np.count_nonzero(state.inside[worst] & ~new & (state.counts == 1))
        if uncovered <= max(state.tally[ROOM], 0) + slack * kept.size[worst]:
            draft.place(worst, new)
    draft.touched.add(c)


def moves(draft: Draft) -> list[Move]:
    """The moves that are open to a draft."""
    found: list[Move] = [shake, reseed, graft, prune]
    return found + [copy, split, multiply] * (draft.k > 1) + [borrow] * (len(draft.donor) > 0)


def _vacate(draft: Draft, c: int) -> None:
    """Before c gets a new use it may merge into a neighbour, the likelier the more it covers."""
    state, voters = draft.state, draft.sample(draft.state.inside[c], _SAMPLE)
    if draft.k > 1 and draft.rng.random() < 0.1 + 0.5 * np.mean(state.counts[voters] == 1):
        waits = draft.waits(voters)
        waits[c] = np.inf
        host = int(waits.argmin())
        draft.place(host, state.inside[host] | state.inside[c])


def best_mix(sizes: Floats | Ints, costs: Floats, mean: float) -> tuple[int, int, Floats]:
    """The two clusters whose mix of this mean size costs least, and all costs above their line."""
    by_cost = np.argsort(costs, kind="stable")
    each_size, first = np.unique(sizes[by_cost], return_index=True)
    small, large = by_cost[first[each_size <= mean], None], by_cost[first[each_size >= mean]]
    slopes = (costs[large] - costs[small]) / np.maximum(sizes[large] - sizes[small], 1)
    row, column = divmod(int(np.argmin(costs[small] + slopes * (mean - sizes[small]))), len(large))
    a, b = int(small[row, 0]), int(large[column])
    reduced = costs - costs[a] - slopes[row, column] * (sizes - sizes[a])
    return a, b, np.where(reduced > 1e-9 * abs(costs), reduced, 0)
