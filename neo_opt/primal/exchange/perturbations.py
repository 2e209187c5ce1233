"""Changes to whole clusters. They ignore budgets and constraints, which the sweeps then restore.

Each gets the working cover, the cluster c to change, and another cluster.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from neo_opt._types import Floats, Ints
from neo_opt.primal.exchange.instance import KERNEL
from neo_opt.primal.exchange.working import WorkingCover

Perturbation: TypeAlias = Callable[[WorkingCover, int, int], None]

_SAMPLE = 32


def perturbations(cover: WorkingCover) -> list[Perturbation]:
    """Those that suit this cover, each as often as it should be drawn."""
    points = cover.instance.points
    found: list[Perturbation] = [reheat, graft, prune]
    if cover.instance.layout != KERNEL:
        found += [reheat, reheat, reseed]
    else:  # among a few clusters of a graph, little but reseeding leaves a local optimum
        found += [reseed] * (9 if cover.k <= 8 else 2)
    if cover.k > 1:
        copying = [copy] if len(cover.state.pairs) else [copy, replicate]  # a limit on likeness
        found += [split] + copying * int(points["high"].max() > 1)
    if len(cover.instance.apart) or points["size"].max() > 1:
        found += [flip] * 2
    return found + [borrow] * (len(cover.donor) > 0)


def reheat(cover: WorkingCover, c: int, other: int) -> None:
    """Leave it all to the annealing."""
    cover.touched.add(c)


def flip(cover: WorkingCover, c: int, other: int) -> None:
    """Move a linked point, since an exchange never trades it for points of another size."""
    points = cover.instance.points
    [i] = cover.sample((points["size"] > 1) | (points["last_apart"] > points["first_apart"]), 1)
    cover.touched.add(c)
    for cluster in {c, *np.flatnonzero(cover.kept.inside[:, i])[: cover.pick(2)].tolist()}:
        if (inside := cover.kept.inside[cluster] ^ (cover.points == i)).any():
            cover.place(cluster, inside)


def copy(cover: WorkingCover, c: int, other: int) -> None:
    """Replace c by a copy of the other, or of one of the two that spend memberships best."""
    if cover.rng.random() < 0.5:
        other = best_mix(cover.sizes, cover.costs, cover.mean_size)[:2][cover.pick(2)]
    _vacate(cover, c)
    cover.place(c, cover.kept.inside[other])


def reseed(cover: WorkingCover, c: int, other: int) -> None:
    """Grow c anew around a random point: to its former size, to a middling size, or to any."""
    low, high, mean = max(cover.instance.min_size, 1), cover.instance.max_size, cover.mean_size
    sizes = cover.sizes[c], cover.between(max(mean / 4, low), mean), cover.between(low, high)
    _vacate(cover, c)
    cover.grow(c, cover.pick(cover.n), sizes[cover.pick(3)])


def split(cover: WorkingCover, c: int, other: int) -> None:
    """Replace c by a part that is cut from the other."""
    _vacate(cover, c)
    whole = cover.state.inside[other].copy()
    size = 1 + cover.pick(int(whole.sum()) // 2)
    if (rest := whole & ~cover.grow(c, cover.sample(whole, 1)[0], size, whole)).any():
        cover.place(other, rest)


def graft(cover: WorkingCover, c: int, other: int) -> None:
    """Add to c a tight group of points nearby, which would not join one at a time."""
    own = cover.kept.inside[c]
    seeds = cover.sample(own if own.all() else ~own, 8)
    seed = seeds[cover.distances(seeds, c).argmin()]
    cover.place(c, own | cover.grow(c, seed, cover.between(1, cover.sizes[c] / 2)))


def prune(cover: WorkingCover, c: int, other: int) -> None:
    """Take from c a tight group of its members."""
    own = cover.kept.inside[c]
    size = cover.between(1, np.count_nonzero(own) / 2)
    if (rest := own & ~cover.grow(c, cover.sample(own, 1)[0], size, own)).any():
        cover.place(c, rest)


def borrow(cover: WorkingCover, c: int, other: int) -> None:
    """Take over a cluster of the donor, in place of c or of the cluster most like it."""
    new = cover.donor[cover.pick(len(cover.donor))]
    if cover.rng.random() < 0.5:
        shared = cover.state.inside[:, cover.sample(new, _SAMPLE)].mean(axis=1)
        c = int(np.argmax(shared / (cover.sizes + np.count_nonzero(new))))
    else:
        _vacate(cover, c)
    cover.place(c, new)


def replicate(cover: WorkingCover, c: int, other: int) -> None:
    """Replace many clusters at once by copies of the two that spend memberships best.

    But for coverage, the best cover from given clusters is a knapsack, whose linear relaxation
    takes copies of just two. Clusters go by their reduced cost, unless they are needed to cover.
    """
    state, sizes, tally = cover.state, cover.sizes, cover.state.tally[0]
    small, large, reduced = best_mix(sizes, cover.costs, cover.mean_size)
    most = cover.between(1, cover.k) if cover.rng.random() < 0.5 else cover.k
    slack = cover.between(1e-3, 0.3)
    for worst in np.argsort(-reduced * cover.rng.uniform(1, 2, cover.k)).tolist():
        if reduced[worst] <= 0 or len(cover.touched) >= most:
            break
        wanted = sizes[worst] - tally["surplus"]
        new = cover.kept.inside[large if 2 * wanted > sizes[small] + sizes[large] else small]
        uncovered = np.count_nonzero(state.inside[worst] & ~new & (state.counts == 1))
        if uncovered <= max(tally["room"], 0) + slack * sizes[worst]:
            cover.place(worst, new)
    cover.touched.add(c)


def _vacate(cover: WorkingCover, c: int) -> None:
    """Before c gets a new use it may merge into a neighbour, the likelier the more it covers."""
    state, members = cover.state, cover.sample(cover.state.inside[c], _SAMPLE)
    alone = np.count_nonzero(state.counts[members] == 1) / _SAMPLE
    if cover.k > 1 and cover.rng.random() < 0.1 + 0.5 * alone:
        keys = cover.nearness(members)
        keys[c] = np.inf
        host = int(keys.argmin())
        cover.place(host, state.inside[host] | state.inside[c])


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
