"""The search for points in few dimensions, which moves centres and lets the points follow.

Each member of a population swaps centres to other places (Fränti 2018), and borrows those of a
region from the others. Many points are searched through a summary. The best solutions then descend
on ever finer summaries, and at last on the points themselves.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo_opt import _cost
from neo_opt._parallel import Workers, open_workers
from neo_opt._types import Floats, Members
from neo_opt.method import Context
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_opt.primal.lloyd import State, descend, local_optimum
from neo_opt.primal.seeding import seeds
from neo_opt.primal.tiles import Tiles, finer_cells
from neo_opt.searches.deferred import DeferredCover
from neo_opt.searches.elite import Candidate
from neo_opt.searches.local_search.trials import run_trials
from neo_solvers import Clock, Step

_LEAST_POINTS = 500  # on fewer, exchanges are quick, and a first run need not compile both
# With more features most points of a small cluster lie near its border, and annealing does better.
_MOST_FEATURES = {0: 2, 50: 3, 1000: 6}  # from so many points a cluster on
_MOST_OVERLAP, _MOST_COPIES = 0.25, 10  # past both, exchanges are better at arranging the copies
_CELLS, _CELLS_A_CLUSTER, _FINER = 2000, 30, 3  # in the first summary, and the factor to the next
_ROUNDS, _LEAST_TRIALS, _MOST_WIDTH = 8, 16, 128
_AGREED = 2e-5  # the share by which the objectives of a population that has converged may differ
_SELECTING = 2  # times the work, where each step must select the overlap or the outliers
_ALIKE = 1e-3  # the share of the objective that it may cost to move centres onto ones like them


class Solution(NamedTuple):
    """Centres, and what they cost on some level. They cost no more on a finer one."""

    objective: float
    centres: Floats


class Levels(NamedTuple):
    """A problem, and its summaries from coarse to fine. The last level is the points themselves."""

    problem: Problem
    tiles: list[Tiles]


@dataclass(frozen=True, eq=False)
class SwapTask:
    """A descent from these centres or from new seeds, and then trials, within so much work."""

    centres: Floats | None
    level: int
    work: float
    donors: tuple[Floats, ...] = ()
    trials: int = 0
    seed: int = 0


def suits_swaps(problem: Problem) -> bool:
    """Whether `LocalSearch` moves centres on this problem, rather than memberships."""
    n, k = problem.n, problem.k
    most = max(features for size, features in _MOST_FEATURES.items() if n >= size * k)
    return (
        problem.kind == "points"
        and not problem.kernel.is_sparse
        and problem.data.shape[1] <= most
        and n >= _LEAST_POINTS
        and problem.alpha <= max(_MOST_OVERLAP, _MOST_COPIES / k)
        and not problem.constraints.stated(problem.budgets)
    )


def swap_steps(problem: Problem, given: list[Candidate], context: Context) -> Iterator[Step[Cover]]:
    """The best cover after each round and each level. The best of those given comes first."""
    levels = _levels(problem, context.clock)
    starts = [Solution(found.objective, _means(problem, found.members)) for found in given]
    best, cover = given[0].objective, problem.cover(given[0].members)
    with open_workers(context.executor, levels) as workers:
        for objective, centres in _solutions(workers, starts, context):
            if objective <= best:
                members = partial(local_optimum, levels.tiles[-1], centres, work=0.0)
                best, cover = objective, DeferredCover(problem, members)
            yield Step(cover, {"objective": best})
    if context.clock.stopped:  # which the caller learns only after a step
        yield Step(cover, {"objective": best})


def _levels(problem: Problem, clock: Clock) -> Levels:
    """Summaries as long as they are much smaller than the problem."""
    size, tiles = max(_CELLS, _CELLS_A_CLUSTER * problem.k), []
    if _FINER * size < problem.n:
        for cells in finer_cells(problem):
            if cells.max() >= size:
                tiles.append(Tiles.of(problem, cells))
                size = _FINER * int(cells.max())
            if _FINER * size > problem.n or clock.stopped:
                break
        else:  # equal rows are so many that the last summary loses nothing
            tiles.append(Tiles.of(problem, cells))
    return Levels(problem, [*tiles, Tiles.of(problem)])


def _solutions(
    workers: Workers[Levels], starts: list[Solution], context: Context
) -> Iterator[Solution]:
    """The best of each round on the first level, and then of the descents on each finer one."""
    (problem, levels), clock, met = workers.shared, context.clock, []
    for population in _rounds(workers, starts, context):
        met += population
        yield population[0]
    for level, tiles in list(enumerate(levels))[1:]:
        count, work = _cost.descents(len(tiles.counts), context.effort)
        finalists = _unlike(met + starts[:1] * (level + 1 == len(levels)), count, problem)
        tasks = [SwapTask(centres, level, work) for _, centres in finalists]
        if met := _best_first([found for found, _ in workers.answers(_run, tasks, clock).values()]):
            yield met[0]


def _rounds(
    workers: Workers[Levels], starts: list[Solution], context: Context
) -> Iterator[list[Solution]]:
    """The population after each round, the best first, until half of it agrees."""
    (problem, levels), rng, effort = workers.shared, context.rng, context.effort
    n, k = len(levels[0].counts), problem.k
    dearer = 1 if problem.budgets.is_partition else _SELECTING
    work, spent, trials = dearer * _cost.swap_work(n, k, effort), 0.0, max(k, _LEAST_TRIALS)
    each = _cost.seeding_work(problem.n, k) / 2 + dearer * _ROUNDS * _cost.swap_round_work(n, k)
    wanted = min((12 + k / 3) * effort, _MOST_WIDTH)  # more clusters have more ways to go wrong
    width = 2 * max(int(min(work / each, wanted) / 2), 1) if work else 1
    population = starts[: max(width // 2, 1)]
    entries = [centres for _, centres in population] + [None] * (width - len(population))
    donors: tuple[Floats, ...] = ()
    while True:
        share = work / _ROUNDS / len(entries)
        tasks = [
            SwapTask(centres, 0, share, donors, trials, int(rng.integers(1 << 62)))
            for centres in entries
        ]
        if not (answers := workers.answers(_run, tasks, context.clock).values()):
            return
        before, population = population[0].objective, _best_first([found for found, _ in answers])
        yield population
        spent += sum(units for _, units in answers)
        best, middle = population[0].objective, population[len(population) // 2].objective
        if spent >= work or max(before, middle) <= best * (1 + _AGREED):
            return
        kept = 2 * max(round(width * (1 - 0.8 * spent / work) / 2), 1)
        donors = tuple(centres for _, centres in population)
        entries = list(donors[:kept])


def _run(levels: Levels, task: SwapTask, clock: Clock) -> tuple[Solution, float]:
    """The task's solution, and the work that it took. It is the same wherever the task runs."""
    problem, tiles, rng = levels.problem, levels.tiles[task.level], np.random.default_rng(task.seed)
    if task.centres is None:
        centres = problem.kernel.coordinates()[seeds(problem, problem.k, rng, clock, None)]
    else:
        centres = task.centres.copy()
    # Trials compare local optima, so only a descent on a finer level is cut short.
    state, work = State.of(tiles, problem.k), task.work if task.level else np.inf
    while not descend(tiles, state, centres, np.inf, 1e9 * (state.spent + _cost.CALL_WORK)):
        if clock.stopped or state.spent >= work:
            break
    objective, trials = state.objective, task.trials
    donors = np.array(task.donors).reshape(-1, *centres.shape)
    while trials and state.spent < task.work and not clock.stopped:
        until = 1e9 * min(state.spent + _cost.CALL_WORK, task.work)
        objective, trials = run_trials(tiles, state, centres, objective, donors, rng, trials, until)
    return Solution(objective, centres), state.spent


def _best_first(solutions: list[Solution]) -> list[Solution]:
    return sorted(solutions, key=lambda solution: solution.objective)


def _unlike(solutions: list[Solution], count: int, problem: Problem) -> list[Solution]:
    """The best few, leaving out each whose centres all lie near those of a better one."""
    from scipy.spatial import KDTree

    kept: list[Solution] = []
    for found in _best_first(solutions):
        near = _ALIKE * found.objective / problem.weights.sum()
        shifts = (KDTree(centres).query(found.centres)[0] for _, centres in kept)
        if len(kept) < count and all(np.mean(shift**2) > near for shift in shifts):
            kept.append(found)
    return kept


def _means(problem: Problem, members: Members) -> Floats:
    shares = sparse.csr_array(members.T * problem.weights)
    return shares @ problem.kernel.coordinates() / shares.sum(axis=1)[:, None]
