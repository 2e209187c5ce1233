"""Step 4: the parts of a persona graph that is in shards.

Each part is named after a persona, whose shard keeps one figure for it in a ledger. A step takes
three shuffles: shards post to the ledgers, hear their entries back, and tell the neighbours of the
personas that moved.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from neo_opt._types import Bools, Ints
from neo_opt.baselines.ego_splitting import parallel
from neo_opt.baselines.ego_splitting.mapreduce.rounds import (
    Columns,
    Mail,
    Piece,
    Pieces,
    Rounds,
    Shards,
    each,
    joined,
    letters,
    mail,
    mirrored,
    shard_of,
)
from neo_opt.baselines.ego_splitting.parallel import BATCHES, ParallelPotts, entries_of


class _State(NamedTuple):
    """A shard between steps. `seen` is the part at each entry's far end."""

    part: Ints
    seen: Ints
    waiting: Bools
    moved: Ints
    left: Ints  # the parts of those that moved, which the ledgers have yet to learn


class _Plan(NamedTuple):
    """The personas that may move in a step, what they post, and what the rule notes for later."""

    nodes: Ints
    parts: Ints
    values: Ints
    notes: Any


@dataclass(frozen=True)
class _PottsRule:
    """The steps of `ParallelPotts`. The ledger has each part's size."""

    potts: ParallelPotts
    stream: int
    combine: ClassVar[np.ufunc] = np.add
    neutral: ClassVar[int] = 0

    def is_over(self, step: int) -> bool:
        return step >= BATCHES * self.potts.max_sweeps

    def ledger(self, piece: Piece) -> Ints:
        return np.ones_like(piece.nodes)

    def plan(self, step: int, piece: Piece, state: _State) -> _Plan:
        nodes = parallel.due(state.waiting, self.stream + piece.first, step)
        entries, counts = entries_of(piece.indptr, nodes)
        offers = parallel.offered(
            piece.first + nodes, state.part[nodes], counts, state.seen[entries]
        )
        parts = offers[1], state.left, state.part[state.moved]
        changes = np.repeat([0, -1, 1], list(map(len, parts)))
        return _Plan(nodes, np.concatenate(parts), changes, offers)

    def choose(self, step: int, piece: Piece, plan: _Plan, heard: Ints) -> Ints:
        starts, parts, links = plan.notes
        nodes, penalty = piece.first + plan.nodes, float(self.potts.penalty)
        return parallel.best_parts(starts, parts, links, heard, nodes, penalty, self.stream, step)


@dataclass(frozen=True)
class _ComponentsRule:
    """Every persona takes the least part that it hears of. The ledger has that of each part.

    Whole parts follow their ledger entry, so even a long path takes few steps.
    """

    combine: ClassVar[np.ufunc] = np.minimum
    neutral: ClassVar[int] = np.iinfo(np.int64).max

    def is_over(self, step: int) -> bool:
        return False

    def ledger(self, piece: Piece) -> Ints:
        return piece.nodes

    def plan(self, step: int, piece: Piece, state: _State) -> _Plan:
        least = np.minimum(state.part, np.minimum.reduceat(state.seen, piece.indptr[:-1]))
        parts = np.concatenate([state.part, piece.nodes])
        return _Plan(piece.nodes - piece.first, parts, np.tile(least, 2), None)

    def choose(self, step: int, piece: Piece, plan: _Plan, heard: Ints) -> Ints:
        return heard.reshape(2, -1).min(axis=0)


_Rule = _PottsRule | _ComponentsRule


def parts(rounds: Rounds, graph: Pieces, partitioner: object, stream: int) -> Shards:
    """The part of each persona."""
    rule: _Rule = _ComponentsRule()
    if isinstance(partitioner, ParallelPotts):
        rule = _PottsRule(partitioner, stream)
    pieces = graph.shards
    entry_bounds = rounds.entry_bounds(graph)
    twins = rounds.keep(mirrored(graph, each(np.arange, entry_bounds[:-1], entry_bounds[1:])))
    states, ledgers = each(_start, pieces), each(rule.ledger, pieces)
    for step in count():
        if rule.is_over(step) or (step % BATCHES == 0 and not any(rounds.ask(_is_waiting, states))):
            break
        plans = each(partial(_planned, rule, step), pieces, states)
        posts = letters(each(partial(_posts, graph.bounds), plans))
        ledgers = each(partial(_posted, rule), pieces, ledgers, posts)
        replies = letters(each(_replies, pieces, ledgers, posts))
        states = each(partial(_moved, rule, step, graph.bounds), pieces, states, plans, replies)
        news = letters(each(partial(_news, entry_bounds), pieces, twins, states))
        states = each(_told, pieces, states, news, entry_bounds[:-1])
        kept = rounds.keep([*states, *ledgers])
        states, ledgers = kept[: len(pieces)], kept[len(pieces) :]
    return each(attrgetter("part"), states)


def _start(piece: Piece) -> _State:
    nobody = np.zeros(0, np.int64)
    return _State(piece.nodes, piece.targets, np.diff(piece.indptr) > 0, nobody, nobody)


def _is_waiting(state: _State) -> bool:
    return bool(state.waiting.any())


def _planned(rule: _Rule, step: int, piece: Piece, state: _State) -> tuple[_Plan, Ints, Columns]:
    """The plan, and its posts with one for each part."""
    plan = rule.plan(step, piece, state)
    places, parts = pd.factorize(plan.parts)
    values = np.full(len(parts), rule.neutral)
    rule.combine.at(values, places, plan.values)
    return plan, places, (parts, values)


def _posts(bounds: Ints, planned: tuple[_Plan, Ints, Columns]) -> Mail:
    return mail(bounds, *planned[2])


def _posted(rule: _Rule, piece: Piece, ledger: Ints, posts: Sequence[Columns]) -> Ints:
    ledger, (parts, values) = ledger.copy(), joined(posts)
    rule.combine.at(ledger, parts - piece.first, values)
    return ledger


def _replies(piece: Piece, ledger: Ints, posts: Sequence[Columns]) -> Mail:
    return [(ledger[parts - piece.first],) for parts, _ in posts]


def _moved(
    rule: _Rule,
    step: int,
    bounds: Ints,
    piece: Piece,
    state: _State,
    planned: tuple[_Plan, Ints, Columns],
    replies: Sequence[Columns],
) -> _State:
    plan, places, (asked, _) = planned
    heard = np.empty_like(asked)
    (heard[np.argsort(shard_of(bounds, asked), kind="stable")],) = joined(replies)
    part, waiting = state.part.copy(), state.waiting.copy()
    part[plan.nodes] = rule.choose(step, piece, plan, heard[places])
    waiting[plan.nodes] = moves = part[plan.nodes] != state.part[plan.nodes]
    return _State(part, state.seen, waiting, plan.nodes[moves], state.part[plan.nodes[moves]])


def _news(entry_bounds: Ints, piece: Piece, twins: Ints, state: _State) -> Mail:
    entries, counts = entries_of(piece.indptr, state.moved)
    return mail(entry_bounds, twins[entries], np.repeat(state.part[state.moved], counts))


def _told(piece: Piece, state: _State, news: Sequence[Columns], first_entry: int) -> _State:
    (entries, parts), seen, waiting = joined(news), state.seen.copy(), state.waiting.copy()
    seen[entries - first_entry] = parts
    told = piece.sources[entries - first_entry] - piece.first
    waiting[told[state.part[told] != parts]] = True
    return state._replace(seen=seen, waiting=waiting)
