"""Walks from many starts, in rounds: the better ones go on, and borrow each other's clusters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import TypeAlias

import numpy as np

from neo_opt._parallel import Workers
from neo_opt._types import Members
from neo_opt.searches.local_search.legs import Found, Goal, Leg, Starter, distinct_ranking, run_all
from neo_opt.searches.local_search.walk import sweep_work
from neo_solvers import Clock, Step

Entry: TypeAlias = tuple[Members | Starter, Members | None]
"""Where a walk starts, and the cover that it may borrow from."""

_ROUNDS, _MOST_PAIRS = 6, 128
_GIVEN = 3  # starts that get a walk even where a round is narrower
_SWEEPS_A_PAIR = 5000  # more walks are worth less than letting each go this far
_LEG_WORK = 0.01, 2.0  # the shortest leg and the longest, in nominal seconds


def population_steps(
    workers: Workers[Goal],
    given: Sequence[Found],
    starters: Sequence[Starter],
    rng: np.random.Generator,
    work: float,
    effort: float,
    clock: Clock,
) -> Iterator[Step[Found]]:
    """The best cover after each round. The first walks start from those given, the best first.

    The search ends when the work is spent, or when many independent walks agree on the best.
    """
    best = given[0]
    width, rounds = _plan(sweep_work(workers.shared.problem), work, effort)
    most_given = max(width // 2, _GIVEN) if work else 1
    entries: list[Entry] = [(found.members, None) for found in given[:most_given]]
    fresh, confirmations, share = cycle(starters), 0, work / rounds / width
    for _ in range(rounds):
        missing = width - len(entries) if len(entries) <= width else 1
        entries += [(starter, None) for starter in islice(fresh, missing)]
        legs = [Leg(start, donor, int(rng.integers(1 << 62)), share) for start, donor in entries]
        answers = run_all(workers, legs, clock)
        ranked = distinct_ranking(filter(None, answers))
        if improved := bool(ranked) and ranked[0].rank() < best.rank():
            best, confirmations = ranked[0], 0
        yield Step(best)
        for leg, found in zip(legs, answers, strict=True):
            confirmations += bool(found and leg.donor is None and found.rank() == best.rank())
        if confirmations >= 4 + 4 * effort or clock.stopped:
            return
        entries = _next_entries(ranked, width, improved, rng)


def _plan(sweep: float, work: float, effort: float) -> tuple[int, int]:
    """The number of walks in a round, which is even, and the number of rounds."""
    most = min(4 * math.sqrt(max(effort, 1)), _MOST_PAIRS)
    pairs = np.clip(work / (_SWEEPS_A_PAIR * (sweep + 2e-5)), 1, most)
    width = 2 * int(pairs) if work else 1
    shortest, longest = _LEG_WORK[0], max(_LEG_WORK[1], 100 * sweep)
    rounds = min(_ROUNDS, int(work / width / max(shortest, 50 * sweep)))
    return width, max(rounds, math.ceil(work / width / longest), 1)


def _next_entries(
    ranked: list[Found], width: int, improved: bool, rng: np.random.Generator
) -> list[Entry]:
    """The better half goes on, and while the best improves so do clones of it. The rest is new."""
    entries: list[Entry] = []
    for place, found in enumerate(ranked[: width // 2]):
        others = ranked[:place] + ranked[place + 1 :] or [found]
        entries.append((found.members, others[rng.integers(len(others))].members))
    losers = ranked[width // 2 :][: (width + 2) // 4] if improved else []
    return entries + [(ranked[0].members, loser.members) for loser in losers]
