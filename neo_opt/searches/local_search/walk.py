"""Iterated local search: move whole clusters, anneal around them, and keep what is no worse."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neo_opt._types import Bools, Floats, Ints
from neo_opt.model.problem import Problem
from neo_opt.searches.local_search.draft import Draft
from neo_opt.searches.local_search.fines import excess, offenders
from neo_opt.searches.local_search.market import Market
from neo_opt.searches.local_search.moves import moves, shake
from neo_opt.searches.local_search.state import WORK, Instance, price_work
from neo_opt.searches.local_search.sweeps import anneal
from neo_solvers import Clock, Step, run

# Noise is measured against what a membership is worth. No one level suits all problems, so each
# trial draws its own, and the length of its cooling.
_FIRST_HEAT, _HEAT = 0.04, (0.008, 0.16)
_WARM_SWEEPS, _COLD_SWEEPS = (3, 30), 40
_MENDS = 4  # tries to meet the limits, which come before all others and whatever the work
_CALL_WORK = 0.1  # between two looks at the clock
_TRIAL_WORK = 2e-4  # that of Python


def sweep_work(problem: Problem) -> float:
    """The nominal seconds of a sweep over all points and clusters."""
    return _sweep_work(price_work(problem), problem.n, problem.k)


def _sweep_work(price: int, n: int, k: int) -> float:
    return 1e-9 * price * n * (k + 2)


def walk(
    instance: Instance,
    rows: Bools,
    rng: np.random.Generator,
    work: float,
    clock: Clock,
    donor: Bools | None = None,
    *,
    is_fresh: bool = True,
) -> Bools:
    """Feasible clusters, a row each, that are no worse than these: by excess, then by objective.

    `work` is in nominal seconds, which are counted and not timed. With none, it is a plain descent.
    Fresh clusters, which no walk has seen, are first annealed all together.
    """
    draft = Draft(instance, rows, rows[:0] if donor is None else donor, rng)
    return run(_Walk(draft, clock).steps(work, is_fresh), clock=clock).state


class _Walk:
    def __init__(self, draft: Draft, clock: Clock) -> None:
        self.draft, self.clock = draft, clock
        self.market = Market.of(draft.instance, draft.state, draft.rng)
        self.excess, self.objective = self._score()
        self.spent = 0.0

    def steps(self, work: float, is_fresh: bool) -> Iterator[Step[Bools]]:
        draft = self.draft
        best = draft.kept.inside.copy()
        yield Step(best)
        warm = min(work / 8 / _sweep_work(draft.instance.price_work, draft.n, draft.k), 30)
        improved = is_fresh and (self._settle_all(int(warm)) or (warm >= 1 and self._settle_all(0)))
        mends = _MENDS
        while True:
            best = draft.kept.inside.copy() if improved else best
            yield Step(best)
            if self.excess and mends:
                improved, mends = self._mend(), mends - 1
            elif self.spent < work:
                improved = self._try_a_move()
            else:
                return

    def _settle_all(self, warm: int) -> bool:
        draft = self.draft
        return self._settle(draft.points, draft.clusters, _cooling(_FIRST_HEAT, warm), np.inf)

    def _mend(self) -> bool:
        """Settle around the clusters that break a limit: random trials would seldom meet them."""
        self.draft.touched.update(offenders(self.draft.instance, self.draft.state).tolist())
        return self._settle(*self._window(), _cooling(0.0, 0), np.inf)

    def _try_a_move(self) -> bool:
        draft, options = self.draft, moves(self.draft)
        # Copies, told by their size, share their chance of being drawn.
        sizes = draft.state.size.astype(int)
        drawn = np.argsort(draft.rng.exponential(size=draft.k) * np.bincount(sizes)[sizes] ** 0.7)
        move = options[draft.pick(len(options))]
        move(draft, int(drawn[0]), int(drawn[1 % draft.k]))
        is_warm = move is shake or draft.rng.random() > 0.5
        temperatures = _cooling(draft.between(*_HEAT), is_warm * int(draft.between(*_WARM_SWEEPS)))
        return self._settle(*self._window(), temperatures, self.objective)

    def _window(self) -> tuple[Ints, Ints]:
        """The points and clusters to sweep: those touched, and a few more, mostly neighbours."""
        draft, state, touched = self.draft, self.draft.state, sorted(self.draft.touched)
        count = len(touched) + int(3 / (1 - draft.rng.random()))
        if count >= draft.k:
            return draft.points, draft.clusters
        moved = np.logical_or.reduce(state.inside[touched] | draft.kept.inside[touched])
        waits = draft.waits(draft.sample(moved, 32))
        waits[touched] = -1
        clusters = np.sort(np.argpartition(waits, count)[:count])
        near = state.inside[clusters].any(axis=0) | (state.counts == 0)
        if not draft.instance.has_features:
            near |= state.sums[clusters].any(axis=0)
        return draft.points[near], clusters

    def _settle(self, points: Ints, clusters: Ints, temperatures: Floats, rival: float) -> bool:
        """Anneal the draft, keep it if it is no worse, and say whether it is better."""
        draft, instance, state = self.draft, self.draft.instance, self.draft.state
        sweeps = max(
            2, int(_CALL_WORK / _sweep_work(instance.price_work, len(points), len(clusters)))
        )
        rival = np.inf if self.excess else rival
        for first in range(0, len(temperatures), sweeps):
            part = temperatures[first : first + sweeps]
            if anneal(instance, state, self.market, points, clusters, part, rival):
                break
            if self.clock.stopped:
                break
        self.spent += _TRIAL_WORK + 1e-9 * (
            state.tally[WORK] + 3 * draft.n * len(clusters) + 50 * draft.k + 3 * state.shared.size
        )
        state.tally[WORK] = draft.kept.tally[WORK] = 0

        score, tol = self._score(), self.market.tol
        keep = state.is_feasible and score <= (self.excess, self.objective + tol)
        improved = keep and score < (self.excess, self.objective - tol)
        draft.close(clusters, keep=keep)
        if keep:
            self.excess, self.objective = score
        return improved

    def _score(self) -> tuple[float, float]:
        return excess(self.draft.instance, self.draft.state), float(self.draft.state.costs.sum())


def _cooling(temperature: float, warm: int) -> Floats:
    """The temperature of each sweep: `warm` that fall from this one, and then the cold ones."""
    return (
        temperature
        * np.maximum(1 - np.arange(warm + _COLD_SWEEPS) / max(warm, 1), 0) ** 2
        * (warm > 0)
    )
