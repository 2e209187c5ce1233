"""Prices as a sweep sees them: with noise and fines, and for a block of points at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from neo_opt._compiled import inlined
from neo_opt._types import Floats, Ints
from neo_opt.searches.local_search.fines import Fines, add_fines
from neo_opt.searches.local_search.state import WORK, Instance, State, change, link, price

BLOCK = 64

# The kinds of offer: UNCOVER drops a point's last membership, and COVER adds its first. After them
# comes each cluster's weakest member, whose place a newcomer can take though the cluster is full.
DROP, UNCOVER, ADD, COVER, WEAKEST = range(5)

_NOISE_PERIOD = 1 << 11


class Market(NamedTuple):
    """What a sweep works with. A point is known by its *seat*, its position in the sweep.

    Attributes
    ----------
    offers, bidders : arrays of shape (WEAKEST + k,) and (WEAKEST + k, 2)
        The best price of each kind, and its seat and cluster.
    noise, reach, heat, draw
        The noise on a price is an entry of a logistic table, which `draw` picks, times the point's
        reach and the cluster's heat.
    tol : float
        A gain below this is rounding error.
    quotes, signs : arrays with a row a cluster
        The prices of a block, and −1 where they are for leaving and 1 for joining.
    drops, adds : arrays of shape (BLOCK,)
        The least price of each sign.
    traits, single
        Room to work in.
    """

    fines: Fines
    offers: Floats
    bidders: Ints
    noise: Floats
    reach: Floats
    heat: Floats
    draw: Ints
    tol: float
    quotes: Floats
    signs: Floats
    traits: Floats
    drops: Floats
    adds: Floats
    single: Floats

    @classmethod
    def of(cls, instance: Instance, state: State, rng: np.random.Generator) -> Market:
        """A market with no offers yet."""
        k = len(state.size)
        magnitude = np.sum(abs(state.linear) + abs(state.quadratic) / state.volume)
        return cls(
            Fines.none(state),
            offers=np.full(WEAKEST + k, np.inf),
            bidders=np.zeros((WEAKEST + k, 2), int),
            noise=rng.logistic(size=_NOISE_PERIOD + BLOCK),
            reach=np.sqrt(instance.weights / instance.weights.mean()),
            heat=np.zeros(k),
            draw=rng.integers(1 << 62, size=1),
            tol=1e-13 * float(magnitude) + 1e-290,
            quotes=np.zeros((k + 3, BLOCK)),
            signs=np.zeros((k, BLOCK)),
            traits=np.zeros((3, BLOCK)),
            drops=np.zeros(BLOCK),
            adds=np.zeros(BLOCK),
            single=np.zeros(1),
        )


@inlined
def redraw(state: State, market: Market, clusters: Ints, temperature: float) -> None:
    """Draw new noise. A cluster's heat is in proportion to what one of its memberships is worth."""
    market.draw[0] = (market.draw[0] * 6364136223846793005 + 1) & ((1 << 62) - 1)
    for c in clusters:
        cost = state.linear[c] - state.quadratic[c] / state.volume[c]
        market.heat[c] = temperature * abs(cost) / state.size[c]


@inlined
def quote(
    instance: Instance, state: State, market: Market, points: Ints, seat: int, c: int
) -> float:
    """The price of one toggle now, with noise and fines."""
    i = np.int64(points[seat])
    noise = market.noise[_noise_start(market, seat - seat % BLOCK, c) + seat % BLOCK]
    noise *= market.reach[i] * market.heat[c]
    market.single[0] = price(instance, state, i, c) + (-noise if state.inside[c, i] else noise)
    add_fines(instance, state, market.fines, points[seat : seat + 1], c, market.single)
    return market.single[0]


@inlined
def quote_block(
    instance: Instance, state: State, market: Market, block: Ints, first: int, clusters: Ints
) -> None:
    """Fill `quotes`, with noise but without fines, and `signs`, for the seats from `first` on."""
    state.tally[WORK] += len(block) * (len(clusters) + 2) * instance.price_work
    own, weights, reach = market.traits[0], market.traits[1], market.traits[2]
    for j, i in enumerate(block):
        own[j], weights[j], reach[j] = instance.diagonal[i], instance.weights[i], market.reach[i]
    _link_block(instance, state, market, block, clusters)
    for row, c in enumerate(clusters):
        quotes, signs = market.quotes[row], market.signs[row]
        noise = market.noise[_noise_start(market, first, c) :]
        inside, quadratic, volume = state.inside[c], state.quadratic[c], state.volume[c]
        heat, can_shrink = market.heat[c], state.size[c] > 1
        for j in range(len(block)):
            signs[j] = -1.0 if inside[block[j]] else 1.0
        for j in range(len(block)):
            rise = change(signs[j], quotes[j], own[j], weights[j], quadratic, volume)
            rise += signs[j] * reach[j] * heat * noise[j]
            quotes[j] = rise if can_shrink | (signs[j] > 0) else np.inf


@inlined
def _link_block(
    instance: Instance, state: State, market: Market, block: Ints, clusters: Ints
) -> None:
    """Put (Au)ᵢ of each pair into `quotes`."""
    if instance.has_features and not len(instance.indices):
        for row in range(0, len(clusters), 4):
            _link_four(instance, state, block, clusters[row:], market.quotes[row:])
        return
    for row, c in enumerate(clusters):
        quotes, sums = market.quotes[row], state.sums[c]
        if instance.has_features:
            for j in range(len(block)):
                quotes[j] = link(instance, state, np.int64(block[j]), c)
        else:
            for j in range(len(block)):
                quotes[j] = sums[block[j]]


@inlined
def _link_four(instance: Instance, state: State, block: Ints, clusters: Ints, out: Floats) -> None:
    """Dense points meet four clusters at once, for little more than the time of one."""
    sums, last = state.sums, len(clusters) - 1
    a, b = sums[clusters[0]], sums[clusters[min(1, last)]]
    c, d = sums[clusters[min(2, last)]], sums[clusters[min(3, last)]]
    for j in range(len(block)):
        point = instance.data[instance.indptr[block[j]] :]
        at_a = at_b = at_c = at_d = 0.0
        for column in range(len(a)):
            x = point[column]
            at_a, at_b = at_a + x * a[column], at_b + x * b[column]
            at_c, at_d = at_c + x * c[column], at_d + x * d[column]
        out[0, j], out[1, j], out[2, j], out[3, j] = at_a, at_b, at_c, at_d


@inlined
def _noise_start(market: Market, first: int, c: int) -> int:
    """Where in the table the noise of cluster c starts, for the block of seats from `first` on."""
    return (((c + 1) * (market.draw[0] >> 24) >> 20) + first) % _NOISE_PERIOD
