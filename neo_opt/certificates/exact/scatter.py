"""Bounds for points and kernels, by repetitive branch and bound (Koontz et al. 1975; Brusco 2006).

In a Euclidean space, a cluster's scatter is at least the sum of the scatters of its two parts. So a
cover costs at least what its decided points cost, plus the optimum of the free points alone with
the budgets that are left. Those optima come from the same search, run on the last point, the last
two, and so on, for all budgets that can be left.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from neo_opt._compiled import compiled
from neo_opt._types import Bools, Floats, Ints
from neo_opt.certificates.exact import walk
from neo_opt.certificates.exact.walk import Levels, Tally, advance, is_allowed
from neo_opt.model.budgets import Budgets
from neo_opt.model.kernels import FeatureKernel
from neo_opt.model.problem import Problem
from neo_solvers import Step
from neo_solvers.tree import Search, branch_and_bound

_WORK_A_DIVE = 20_000_000
_EPSILON = float(np.finfo(float).eps)


class ScatterSearch:
    """The search of any problem, by the squared distances between its points."""

    def __init__(self, problem: Problem) -> None:
        distances, shift, error = _euclidean_distances(problem)
        self.budgets = problem.budgets
        self.order = _farthest_first(distances)
        self.weights = problem.weights[self.order]
        self.pairs = distances[np.ix_(self.order, self.order)] * np.outer(
            self.weights, self.weights
        )
        self.offset = -shift * (problem.budgets.total - problem.k)
        self.noise = 4 * problem.k * error

    def steps(
        self, start: Search[Bools], cutoff: Callable[[float], float]
    ) -> Iterator[Step[Search[Bools]]]:
        n, total, covered = self.budgets.n, self.budgets.total, self.budgets.covered
        # optima[m, memberships beyond the points to cover, points that may stay out]
        optima = np.full((1, total - covered + 1, n - covered + 1), np.inf)
        optima[0, 0, 0] = 0.0
        covers: dict[Budgets, Bools] = {}
        for m in range(1, n):
            layer, shorter, covers = np.full_like(optima[0], np.inf), covers, {}
            for budgets in self._budgets_left(m):
                search = self._extended(budgets, shorter, start.objective - self.offset)
                for step in self._search(budgets, optima, search, lambda x: x * (1 - 1e-12), 0.0):
                    search = step.state
                    if step.status is None and search.nodes:
                        yield Step(replace(start, nodes=start.nodes + search.nodes))
                layer[budgets.total - budgets.covered, m - budgets.covered] = search.lower_bound
                covers[budgets] = search.solution
                start = replace(start, nodes=start.nodes + search.nodes)
                yield Step(start)
            optima = np.concatenate([optima, [layer]])
            start = replace(start, lower_bound=max(start.lower_bound, layer.min() + self.offset))
        yield from self._search(self.budgets, optima, start, cutoff, self.offset)

    def _budgets_left(self, m: int) -> Iterator[Budgets]:
        """All that the first n − m points can leave to the last m."""
        whole, k = self.budgets, self.budgets.k
        for covered in range(max(whole.covered - (whole.n - m), 0), min(whole.covered, m) + 1):
            fewest = max(covered, whole.total - k * (whole.n - m))
            for total in range(fewest, min(k * m, whole.total - whole.covered + covered) + 1):
                yield Budgets(m, k, total, covered)

    def _extended(
        self, budgets: Budgets, shorter: dict[Budgets, Bools], ceiling: float
    ) -> Search[Bools]:
        """A start: the best way to add one point to an optimal cover of the points after it."""
        m, k = budgets.n, budgets.k
        best = np.zeros((m, k), bool)
        if budgets.total <= k:
            best[np.arange(budgets.total) % m, np.arange(budgets.total)] = True
            return Search(best, 0.0, 0.0)
        least = np.inf
        for count in range(k + 1):
            covered = max(budgets.covered - (count > 0), 0)
            rest = shorter.get(Budgets(m - 1, k, budgets.total - count, covered))
            if rest is not None:
                cover = np.vstack([np.zeros(k, bool), rest])
                cost = _join_cheapest(self.pairs, self.weights, cover, count)
                if cost < least:
                    least, best = cost, cover
        return Search(best, min(least, ceiling), 0.0)

    def _search(
        self,
        budgets: Budgets,
        optima: Floats,
        start: Search[Bools],
        cutoff: Callable[[float], float],
        offset: float,
    ) -> Iterator[Step[Search[Bools]]]:
        dive = partial(_dive, self.pairs, self.weights, optima, offset)
        expand = partial(walk.expand, budgets=budgets, dive=dive)
        return branch_and_bound(None, expand, start, cutoff)


def _euclidean_distances(problem: Problem) -> tuple[Floats, float, float]:
    """Squared distances in the kernel K + shift · W⁻¹, the shift, and its rounding error.

    A shift adds the same to every feasible cover. The least one that leaves the distances Euclidean
    makes an indefinite kernel fit for the search, and tightens the bounds of a definite one.
    """
    kernel, w = problem.kernel, problem.weights
    if isinstance(kernel, FeatureKernel) and isinstance(kernel.features, np.ndarray):
        return cdist(kernel.features, kernel.features, "sqeuclidean"), 0.0, 0.0
    K, root = kernel.dense, np.sqrt(w)
    C = K * np.outer(root, root)
    scale = float(np.linalg.norm(C))
    # Only directions across √w change a distance, so lift that one out of the way.
    unit = root / np.linalg.norm(root)
    C -= np.outer(unit, unit @ C)
    C -= np.outer(C @ unit - scale * unit, unit)
    error = problem.n * _EPSILON * scale
    shift = error - float(np.linalg.eigvalsh(C)[0])
    K[np.diag_indices_from(K)] += shift / w
    return np.maximum(np.add.outer(K.diagonal(), K.diagonal()) - 2 * K, 0), shift, error


def _farthest_first(distances: Floats) -> Ints:
    order = np.empty(len(distances), np.int64)
    nearest = distances.sum(axis=1)
    for place in range(len(order)):
        point = order[place] = nearest.argmax()
        nearest = np.minimum(nearest, distances[point])
        nearest[point] = -np.inf
    return order


@compiled
def _join_cheapest(pairs: Floats, weights: Floats, cover: Bools, count: int) -> float:
    """Put the first of the last m points in its `count` cheapest clusters; return the cost."""
    m, k = cover.shape
    first, cost, rises = len(weights) - m, 0.0, np.empty(k)
    for cluster in range(k):
        within, to_first, weight = 0.0, 0.0, 0.0
        for i in range(1, m):
            if cover[i, cluster]:
                weight += weights[first + i]
                to_first += pairs[first, first + i]
                for j in range(1, i):
                    within += pairs[first + i, first + j] * cover[j, cluster]
        scatter = within / weight if weight else 0.0
        rises[cluster] = (within + to_first) / (weight + weights[first]) - scatter
        cost += scatter
    for _ in range(count):
        cluster = rises.argmin()
        cost += rises[cluster]
        cover[0, cluster], rises[cluster] = True, np.inf
    return cost


@compiled
def _dive(
    pairs: Floats, weights: Floats, optima: Floats, offset: float, levels: Levels, tally: Tally
) -> int:
    """Walk among the last ``tally.n`` points."""
    n, k = tally.n, tally.k
    first = len(weights) - n
    # Of each level's cluster: the sum over its pairs, its weight, and what the point would add
    # to that sum and to its scatter. costs[level] is the scatter of all clusters.
    within, volumes, added, rises, costs = np.zeros((5, len(levels)))
    members, ranked = np.zeros((k, n)), np.empty(k)
    level, work = 0, 0
    while True:
        point, cluster = divmod(level, k)
        if cluster == 0:
            for other in range(level, level + k):
                reach = 0.0
                for earlier in range(point):
                    reach += pairs[first + point, first + earlier] * members[other - level, earlier]
                scatter = within[other] / volumes[other] if volumes[other] else 0.0
                added[other] = reach
                rises[other] = (within[other] + reach) / (
                    volumes[other] + weights[first + point]
                ) - scatter
        if level < tally.top:
            level += 1
        else:
            here, later, free = levels[level], k - cluster - 1, n - point - 1
            for rank in range(later):
                rise, place = rises[level + 1 + rank], rank
                while place > 0 and ranked[place - 1] > rise:
                    ranked[place] = ranked[place - 1]
                    place -= 1
                ranked[place] = rise
            for inside in range(2):
                bound, cost = np.inf, costs[level] + inside * rises[level]
                if is_allowed(levels, tally, level, inside):
                    for more in range(later + 1):
                        need = max(here.need - (inside + more > 0 and not here.held), 0)
                        spare = here.left - inside - more - need
                        if spare >= 0 and need <= free:
                            bound = min(bound, cost + optima[free, spare, free - need])
                        if more < later:
                            cost += ranked[more]
                here.bounds[inside] = bound + offset
            tally.nodes += 1
            work += 50 + point + later * later
            if work > _WORK_A_DIVE:
                if level + 1 < n * k:
                    return level
            level = advance(levels, tally, level)
            if level < 0:
                return -1
        above = level - 1
        point, cluster = divmod(above, k)
        inside = members[cluster, point] = levels[above].inside
        within[above + k] = within[above] + inside * added[above]
        volumes[above + k] = volumes[above] + inside * weights[first + point]
        costs[level] = costs[above] + inside * rises[above]
