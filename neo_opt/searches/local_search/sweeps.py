"""Sweeps over the points, which exchange memberships while that pays.

Dropping (i, c) and adding (j, c′) keeps the budgets. There are (nk)² such pairs, but the best is
made of the best drop and the best add. So a sweep carries the best *offers* that it has passed, and
closes a deal whenever two of them gain together. Noise on the prices, redrawn for each sweep and
fading to nothing, turns this descent into annealing.
"""

from __future__ import annotations

import numpy as np

from neo_opt._compiled import inlined
from neo_opt._types import Floats, Ints
from neo_opt.searches.local_search.fines import add_fines, adjust
from neo_opt.searches.local_search.market import (
    ADD,
    BLOCK,
    COVER,
    DROP,
    UNCOVER,
    WEAKEST,
    Market,
    quote,
    quote_block,
    redraw,
)
from neo_opt.searches.local_search.state import ROOM, SURPLUS, Instance, Point, State, toggle


@inlined
def anneal(
    instance: Instance,
    state: State,
    market: Market,
    points: Ints,
    clusters: Ints,
    temperatures: Floats,
    rival: float,
) -> bool:
    """Sweep these points and clusters once at each temperature, and say if the search is over.

    It is over when a cold sweep ends within budgets and limits, and has gained nothing, or too
    little for there to be hope of beating the objective `rival`.
    """
    was_settled, after, kinds = False, 0.0, len(market.offers)
    for temperature in temperatures:
        for kind in range(kinds):
            market.offers[kind] = np.inf
        kinds = WEAKEST  # a cluster's weakest member may well come after its best newcomer
        redraw(state, market, clusters, temperature)
        _sweep(instance, state, market, points, clusters)
        before, after = after, 0.0
        for c in range(len(state.size)):
            after += state.linear[c] - state.quadratic[c] / state.volume[c]
        is_legal = adjust(instance, state, market.fines, clusters, temperature > 0, 4 * market.tol)
        is_feasible = state.tally[SURPLUS] == 0 and state.tally[ROOM] >= 0
        is_settled = is_legal and is_feasible and temperature == 0
        if was_settled and is_settled and before - after <= max(market.tol, (after - rival) / 10):
            return True
        was_settled = is_settled
    return False


@inlined
def _sweep(instance: Instance, state: State, market: Market, points: Ints, clusters: Ints) -> None:
    drops, adds, offers, due = market.drops, market.adds, market.offers, 0.0
    for first in range(0, len(points), BLOCK):
        block = points[first : first + BLOCK]
        quote_block(instance, state, market, block, first, clusters)
        for j in range(len(block)):
            drops[j] = adds[j] = np.inf
        for row, c in enumerate(clusters):
            quotes, signs = market.quotes[row], market.signs[row]
            if market.fines.size[c] > 0 or market.fines.n_rivals[c] > 0:
                _replace_weakest(instance, state, market, points, first, row, c)
                add_fines(instance, state, market.fines, block, c, quotes)
            for j in range(len(block)):
                drops[j] = np.fmin(drops[j], quotes[j] if signs[j] < 0 else np.inf)
                adds[j] = np.fmin(adds[j], quotes[j] if signs[j] > 0 else np.inf)

        for j in range(len(block)):
            count = state.counts[block[j]]
            is_news = (drops[j] < offers[DROP + (count == 1)]) | (adds[j] < offers[ADD])
            if is_news | (drops[j] + adds[j] < -market.tol) | (count == 0):
                _bid(instance, state, market, points, first + j, clusters)
            # A debt to the budget is paid a little at a time, each time with the best offer so far.
            if state.tally[SURPLUS] != 0:
                due += 3 * abs(state.tally[SURPLUS]) / len(points)
                if due >= 1 and _pay(instance, state, market, points):
                    due = 0.0


@inlined
def _bid(
    instance: Instance, state: State, market: Market, points: Ints, seat: int, clusters: Ints
) -> None:
    """Enter a point's best drop and best add, and close the best deal that is open, if it gains."""
    j, out, into = seat % BLOCK, 0, 0
    drop, add = market.drops[j], market.adds[j]
    for row, c in enumerate(clusters):
        if market.signs[row, j] < 0:
            out = c if market.quotes[row, j] == drop else out
        else:
            into = c if market.quotes[row, j] == add else into
    offers, bidders, i = market.offers, market.bidders, np.int64(points[seat])
    if state.counts[i] == 0 and state.tally[ROOM] < 0 and add < np.inf:
        toggle(instance, state, i, into)
        return
    leaver = joiner = seat
    if not drop + add < -market.tol:
        _offer(market, UNCOVER if state.counts[i] == 1 else DROP, drop, seat, out)
        _offer(market, COVER if state.counts[i] == 0 else ADD, add, seat, into)
        give, take = _best_drop(state, market), _best_add(market)
        if offers[UNCOVER] + offers[COVER] < offers[give] + offers[take]:
            give, take = UNCOVER, COVER
        if not offers[give] + offers[take] < -market.tol:
            return
        offers[give] = offers[take] = np.inf
        leaver, out = bidders[give, 0], bidders[give, 1]
        joiner, into = bidders[take, 0], bidders[take, 1]
    _exchange(instance, state, market, points, leaver, out, joiner, into)


@inlined
def _replace_weakest(
    instance: Instance, state: State, market: Market, points: Ints, first: int, row: int, c: int
) -> None:
    """Fines keep newcomers from a cluster at a limit, so let them take the place of members."""
    kind = WEAKEST + c
    for seat in range(first, min(first + BLOCK, len(points))):
        offer = market.quotes[row, seat - first]
        if market.signs[row, seat - first] < 0:
            if state.counts[points[seat]] > 1 or state.tally[ROOM] > 0:
                _offer(market, kind, offer, seat, c)
        elif offer + market.offers[kind] < -market.tol:
            market.offers[kind] = np.inf
            _exchange(instance, state, market, points, market.bidders[kind, 0], c, seat, c)


@inlined
def _exchange(
    instance: Instance,
    state: State,
    market: Market,
    points: Ints,
    leaver: int,
    out: int,
    joiner: int,
    into: int,
) -> None:
    """Make a drop and an add, if that is still legal and gains: offers can be out of date."""
    i, j = np.int64(points[leaver]), np.int64(points[joiner])
    if not _can_drop(state, i, out, i == j or state.counts[j] == 0) or state.inside[into, j]:
        return
    drop = quote(instance, state, market, points, leaver, out)
    toggle(instance, state, i, out)
    gains = drop + quote(instance, state, market, points, joiner, into) < -market.tol
    toggle(instance, state, j if gains else i, into if gains else out)


@inlined
def _pay(instance: Instance, state: State, market: Market, points: Ints) -> bool:
    """Take the best offer that brings the number of memberships nearer to the budget."""
    is_over = state.tally[SURPLUS] > 0
    kind = _best_drop(state, market) if is_over else _best_add(market)
    if market.offers[kind] == np.inf:
        return False
    market.offers[kind] = np.inf
    i, c = np.int64(points[market.bidders[kind, 0]]), market.bidders[kind, 1]
    stands = _can_drop(state, i, c, False) if is_over else not state.inside[c, i]
    if stands:
        toggle(instance, state, i, c)
    return stands


@inlined
def _can_drop(state: State, i: Point, c: int, covers_another: bool) -> bool:
    keeps_coverage = covers_another or state.counts[i] > 1 or state.tally[ROOM] > 0
    return bool(state.inside[c, i] and state.size[c] > 1 and keeps_coverage)


@inlined
def _offer(market: Market, kind: int, price: float, seat: int, c: int) -> None:
    if price < market.offers[kind]:
        market.offers[kind], market.bidders[kind, 0], market.bidders[kind, 1] = price, seat, c


@inlined
def _best_drop(state: State, market: Market) -> int:
    may_uncover = state.tally[ROOM] > 0
    return UNCOVER if may_uncover and market.offers[UNCOVER] < market.offers[DROP] else DROP


@inlined
def _best_add(market: Market) -> int:
    return COVER if market.offers[COVER] < market.offers[ADD] else ADD
