"""Iterated local search: perturb whole clusters, anneal around them, and keep what is no worse.

The scheme is that of Lourenço, Martin and Stützle (2003). Budgets and the bounds on each point's
count hold after every exchange; the other constraints enter the move table as penalties.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cache
from typing import TypeAlias

import numpy as np

from neo_opt import _cost
from neo_opt._types import Floats, Ints, Members
from neo_opt.primal.exchange.annealing import ROUNDING, anneal
from neo_opt.primal.exchange.instance import KERNEL, Encoding
from neo_opt.primal.exchange.penalties import excesses, reset_penalties
from neo_opt.primal.exchange.perturbations import perturbations, reheat
from neo_opt.primal.exchange.table import MoveTable
from neo_opt.primal.exchange.working import WorkingCover
from neo_solvers import Clock, Step, run

# Noise and penalties are measured against the cost of a membership. No one level suits all
# problems, so each trial draws its own, and the length of its cooling.
_FIRST_HEAT, _HEAT = 0.04, (0.008, 0.16)
_FIRST_STIFFNESS, _STIFFNESS = 3.0, (1.0, 20.0)
_WARM_SWEEPS, _COLD_SWEEPS = (3, 30), 40
_WINDOW = 3  # the fewest clusters that are swept beside those perturbed
_RESTORATIONS = 4  # descents to meet the constraints, whatever the work
_NEAR_MISS = 0.3  # the share of a cluster's cost by which a trial may fail and yet be archived

Archive: TypeAlias = dict[bytes, float]
"""The cost of each of some clusters, which are rows of bits."""


class IteratedLocalSearch:
    """The search from one cover of k non-empty clusters, which may borrow those of a `donor`.

    Covers rank by how far they miss the budgets, then the constraints, and then by objective.
    The good clusters that the search meets are added to the `archive`.
    """

    def __init__(
        self,
        encoding: Encoding,
        members: Members,
        rng: np.random.Generator,
        clock: Clock,
        donor: Members | None = None,
        archive: Archive | None = None,
    ) -> None:
        inside, instance = encoding.encode(members), encoding.instance
        offered = inside[:0] if donor is None else encoding.encode(donor)
        self._cover = cover = WorkingCover(encoding, inside, offered, rng)
        self._encoding, self._clock, self._archive = encoding, clock, archive
        self._table = MoveTable.of(instance, cover.state, rng)
        self._perturbations = perturbations(cover)
        has_sizes = instance.min_size > 1 or instance.max_size < encoding.n
        others = len(instance.limits) - 1, len(cover.state.pairs), len(instance.apart)
        self._has_penalties = has_sizes or any(others)
        self._start, self._best, self._rank = members, inside, self._ranked()
        self._spent = 0.0

    @property
    def members(self) -> Members:
        """The best cover so far; or the start, while chains of must-links miss the budgets."""
        return self._start if self._rank[0] else self._encoding.decode(self._best)

    @property
    def is_feasible(self) -> bool:
        return not any(self._rank[:3])

    def run(self, work: float, *, is_fresh: bool = True) -> Members:
        """Search for so much work, and return the best cover. With none, it is a descent.

        A fresh cover, which no search has seen, is first annealed as a whole.
        """
        run(self._steps(work, is_fresh), clock=self._clock)
        return self.members

    def _steps(self, work: float, is_fresh: bool) -> Iterator[Step[None]]:
        if not self._clock.stopped:  # a first descent is made in any case
            yield Step(None)
        if is_fresh:
            self.descend(work / 8)
        self.restore(0.0)
        yield Step(None)
        while self._spent < work:
            self._trial()
            yield Step(None)

    def descend(self, work: float = 0.0) -> bool:
        """Anneal all clusters together, with no noise if `work` is little. Says if that gained."""
        cover = self._cover
        warm = int(min(work / _cost.sweep_work(cover.instance.delta_work, cover.n, cover.k), 30))
        window, cooling = (cover.points, cover.clusters), _FIRST_HEAT * _cooling(warm)
        has_gained = self._anneal(*window, cooling, _FIRST_STIFFNESS)
        return has_gained or (warm > 0 and not self._clock.stopped and self.descend())

    def restore(self, work: float) -> None:
        """Until all is met, descend around the clusters at fault, and then try for so much work."""
        cover = self._cover
        for attempt in itertools.count():
            is_spent = attempt >= _RESTORATIONS and self._spent >= work
            if self.is_feasible or is_spent or self._clock.stopped:
                return
            if attempt >= _RESTORATIONS:
                self._trial()
                continue
            faults = excesses(cover.instance, cover.state) + any(self._rank[:2])
            cover.touched.update(np.flatnonzero(faults).tolist())
            self._anneal(*self._window(), _cooling(0), _FIRST_STIFFNESS * 10**attempt)

    def _trial(self) -> None:
        cover = self._cover
        # Copies, told by their size, share their chance of being drawn.
        sizes = cover.sizes.astype(int)
        drawn = (cover.rng.exponential(size=cover.k) * np.bincount(sizes)[sizes] ** 0.7).argsort()
        perturb = self._perturbations[cover.pick(len(self._perturbations))]
        perturb(cover, int(drawn[0]), int(drawn[1 % cover.k]))
        is_warm = perturb is reheat or cover.rng.random() > 0.5
        # In few dimensions, distances differ more, and so it takes more noise to move a point.
        heat = cover.between(_HEAT[0], max(_HEAT[1], cover.instance.width**-0.5))
        cooling = heat * _cooling(is_warm * int(cover.between(*_WARM_SWEEPS)))
        target = self._rank[-1] if self.is_feasible else np.inf
        self._anneal(*self._window(), cooling, cover.between(*_STIFFNESS), target)

    def _window(self) -> tuple[Ints, Ints]:
        """The points and clusters to sweep: those touched, and a few more, mostly neighbours."""
        cover, state, touched = self._cover, self._cover.state, sorted(self._cover.touched)
        count = len(touched) + int(_WINDOW / (1 - cover.rng.random()))
        if count >= cover.k:
            return cover.points, cover.clusters
        moved = np.logical_or.reduce(state.inside[touched] | cover.kept.inside[touched])
        keys = cover.nearness(cover.sample(moved, 32))
        keys[touched] = -1
        clusters = np.sort(np.argpartition(keys, count)[:count])
        near = state.inside[clusters].any(axis=0) | (state.counts == 0) | moved
        if cover.instance.layout == KERNEL:
            near |= state.sums[clusters].any(axis=0)
        return cover.points[near], clusters

    def _anneal(
        self,
        points: Ints,
        clusters: Ints,
        temperatures: Floats,
        stiffness: float,
        target: float = np.inf,
    ) -> bool:
        """Anneal the working cover, keep it if it is no worse, and say whether it is better."""
        cover, instance, state = self._cover, self._cover.instance, self._cover.state
        if self._has_penalties:
            reset_penalties(instance, state, self._table.penalties, stiffness)
        sweep = _cost.sweep_work(instance.delta_work, len(points), len(clusters))
        sweeps = max(2, int(_cost.CALL_WORK / sweep))
        for first in range(0, len(temperatures), sweeps):
            part = temperatures[first : first + sweeps]
            is_over = anneal(instance, state, self._table, points, clusters, part, target)
            if is_over or self._clock.stopped:
                break
        work = state.tally["work"]
        self._spent += _cost.trial_work(work[0], cover.n * len(clusters), cover.k, state.pairs.size)
        work[0] = cover.kept.tally["work"] = 0

        rank, (*misses, objective) = self._ranked(), self._rank
        tol = ROUNDING * (scale := float(abs(cover.costs).sum()) + cover.k * instance.least_scale)
        if rank[2]:  # multipliers grow without limit where a constraint cannot be met
            state.loads["multiplier"] = 0
        near = objective + _NEAR_MISS * scale / cover.k
        if self._archive is not None and rank <= (0, 0, 0, near):
            keys = map(bytes, np.packbits(state.inside[clusters], axis=1))
            self._archive.update(zip(keys, state.clusters["cost"][clusters].tolist(), strict=True))
        cover.commit(clusters, keep=(keep := rank <= (*misses, objective + tol)))
        self._rank = rank if keep else self._rank
        if is_better := rank < (*misses, objective - tol):
            self._best = state.inside.copy()
        return is_better

    def _ranked(self) -> tuple[float, ...]:
        instance, state = self._cover.instance, self._cover.state
        surplus, room, strays, _ = state.tally.item()
        excess = round(float(excesses(instance, state).sum()), 9) if self._has_penalties else 0
        return abs(surplus) + max(-room, 0), strays, excess, float(state.clusters["cost"].sum())


@cache
def _cooling(warm: int) -> Floats:
    """The share of the heat in each sweep: `warm` that fall from 1, and then the cold ones."""
    return np.pad((np.arange(warm, 0, -1) / max(warm, 1)) ** 2, (0, _COLD_SWEEPS))
