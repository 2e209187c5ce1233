"""Local searches from many starts, in rounds: the better ones go on, and trade clusters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from typing import TypeAlias

import numpy as np

from neo_opt import _cost
from neo_opt._parallel import Workers
from neo_opt._types import Members
from neo_opt.model.problem import Problem
from neo_opt.primal.exchange import Archive, IteratedLocalSearch
from neo_opt.primal.exchange.instance import sweep_work
from neo_opt.primal.starts import SMALL, Starter, rough_start
from neo_opt.primal.transport import suits_transport, transported
from neo_opt.searches.elite import Candidate, distinct_ranking
from neo_opt.searches.local_search.parts import tightest_parts
from neo_opt.searches.local_search.recombination import can_recombine, recombined
from neo_opt.searches.local_search.tasks import SearchContext, run_tasks
from neo_solvers import Clock

Entry: TypeAlias = tuple[Members | Starter | Archive, Members | None]
"""Where a local search starts, and the cover that it may borrow from."""

_ROUNDS, _MOST_PAIRS = 6, 128
_GIVEN = 3  # starts that are searched even where a round is narrower
_SWEEPS_A_PAIR = 5000  # more searches are worth less than letting each go this far
_OVERTIME = 1.5
_SHORT_TASK = 0.02  # in nominal seconds, beside a descent by LPs
_NEAR = 1e-4  # the gap within which covers under limits on sizes count as one
_TASK_WORK = 0.01, 2.0  # the shortest task and the longest, in nominal seconds


@dataclass(frozen=True, eq=False)
class SearchTask:
    """One local search's share of a round. Its answer is the same wherever it runs."""

    start: Members | Starter | Archive
    donor: Members | None
    seed: int
    work: float

    def __call__(self, shared: SearchContext, clock: Clock) -> tuple[Candidate, Archive]:
        problem, rng = shared.problem, np.random.default_rng(self.seed)
        members, donor, archive = self.start, self.donor, Archive()
        if isinstance(members, dict):
            mixed = recombined(problem, shared.encoding, members)
            members = donor if mixed is None else mixed
        elif callable(members):
            members = members(problem, rng, clock)
        if donor is None and self.work and not clock.stopped:
            donor = tightest_parts(problem, rng)
        if clock.stopped:  # on a large problem, even setting up the search takes long
            return shared.judge(members), archive
        search = IteratedLocalSearch(
            shared.encoding, members, rng, clock, donor, archive if can_recombine(problem) else None
        )
        if self.donor is not None and members is not self.start:
            search.descend()
        return shared.judge(search.run(self.work, is_fresh=self.donor is None)), archive


def population_steps(
    workers: Workers[SearchContext],
    given: Sequence[Candidate],
    starters: Sequence[Starter],
    rng: np.random.Generator,
    work: float,
    effort: float,
    clock: Clock,
) -> Iterator[Candidate]:
    """The best cover after each round. The first round starts from those given, the best first.

    The search ends when the work is spent, or when many fresh starts agree on the best. A small
    problem, whose search is short, gets up to half as much again until two fresh starts agree.
    """
    problem, best, archive = workers.shared.problem, given[0], Archive()
    width, rounds = _plan(sweep_work(problem), work, effort)
    most_given = max(width // 2, _GIVEN) if work else 1
    entries: list[Entry] = [(found.members, None) for found in given[:most_given]]
    fresh, confirmations, share = cycle(starters), 0, work / rounds / width
    most_rounds = int(_OVERTIME * rounds) if problem.n < SMALL else rounds
    transports = _cost.transports(work, problem.n, problem.k) * suits_transport(problem)
    last_transports = min(transports // 3, width)
    for done_rounds in range(1, most_rounds + 1):
        missing = width - len(entries) if len(entries) <= width else 1
        entries += [(starter, None) for starter in islice(fresh, missing)]
        # Limits on sizes leave few local optima, so a short first round often ends in agreement.
        each = share / 2 if done_rounds == 1 < rounds and _limits_sizes(problem) else share
        tasks = [SearchTask(*entry, int(rng.integers(1 << 62)), each) for entry in entries]
        answers = zip(tasks, run_tasks(workers, tasks, clock), strict=True)
        done = [(task, *answer) for task, answer in answers if answer]
        ranked = distinct_ranking(found for _, found, _ in done)
        if improved := bool(ranked) and ranked[0].rank() < best.rank():
            best, confirmations = ranked[0], 0
        yield best
        for task, found, met in sorted(done, key=lambda row: row[1].rank(), reverse=True):
            confirmations += task.donor is None and _agree(problem, found, best)
            archive = {key: cost for key, cost in archive.items() if key not in met} | met
        if confirmations >= (4 + 3 * effort if done_rounds < rounds else 2) or clock.stopped:
            return
        entries = _next_entries(ranked, width, improved, rng)
        if archive:
            entries = [(archive, best.members), *entries][:width]
        if done_rounds > 1 and share < _SHORT_TASK and best.is_feasible and not improved:
            transports = last_transports = 0  # they would take most of the time, and gain nothing
        if confirmations < 2 and transports > last_transports:  # else exchanges are enough
            more: list[Entry] = [(_transported_start, None), *_transports(ranked, improved)]
            entries += more[: transports - last_transports]
            transports = max(transports - len(more), last_transports)
    if last_transports:  # each annealing of the best cover's border ends elsewhere
        again = partial(transported, members=best.members)
        seeds = rng.integers(1 << 62, size=last_transports).tolist()
        tasks = [SearchTask(again, best.members, seed, share / 4) for seed in seeds]
        polished = [answer[0] for answer in run_tasks(workers, tasks, clock) if answer]
        yield min([best, *polished], key=Candidate.rank)


def _transports(ranked: list[Candidate], improved: bool) -> list[Entry]:
    """Descents by LPs from a new best cover, and from a lower one that is not yet feasible."""
    best, lowest = ranked[0], min(ranked, key=lambda found: found.objective)
    chosen = [lowest] * (not lowest.is_feasible) + [best] * improved
    return [(partial(transported, members=found.members), best.members) for found in chosen]


def _transported_start(problem: Problem, rng: np.random.Generator, clock: Clock) -> Members:
    return transported(problem, rng, clock, members=rough_start(problem, rng, clock))


def _agree(problem: Problem, found: Candidate, best: Candidate) -> bool:
    """Whether a search has reached the best cover. Under limits on sizes, nearly will do.

    Their penalty stops a descent a few swaps short of its end.
    """
    is_near = _limits_sizes(problem) and problem.gap(found.objective, best.objective) <= _NEAR
    return not found.excess and (is_near or found.rank() == best.rank())


def _limits_sizes(problem: Problem) -> bool:
    return problem.constraints.min_size > 1 or problem.constraints.max_size < problem.n


def _plan(sweep: float, work: float, effort: float) -> tuple[int, int]:
    """The number of tasks in a round, which is even, and the number of rounds."""
    most = min(4 * math.sqrt(max(effort, 1)), _MOST_PAIRS)
    pairs = np.clip(work / (_SWEEPS_A_PAIR * (sweep + 2e-5)), 1, most)
    width = 2 * int(pairs) if work else 1
    shortest, longest = _TASK_WORK[0], max(_TASK_WORK[1], 100 * sweep)
    rounds = min(_ROUNDS, int(work / width / max(shortest, 50 * sweep)))
    return width, max(rounds, math.ceil(work / width / longest), 1)


def _next_entries(
    ranked: list[Candidate], width: int, improved: bool, rng: np.random.Generator
) -> list[Entry]:
    """The better half goes on, and while the best improves so do clones of it. The rest is new."""
    entries: list[Entry] = []
    for place, found in enumerate(ranked[: width // 2]):
        others = ranked[:place] + ranked[place + 1 :] or [found]
        entries.append((found.members, others[rng.integers(len(others))].members))
    losers = ranked[width // 2 :][: (width + 2) // 4] if improved else []
    return entries + [(ranked[0].members, loser.members) for loser in losers]
