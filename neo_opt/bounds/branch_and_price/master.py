"""The master: the facility-location LP over a changing list of centres, by a multiplier method.

    minimise Σ dᵢⱼzᵢⱼ   over 0 ≤ zᵢⱼ ≤ yⱼ,  with Σⱼ zᵢⱼ = fᵢ,  f in F,  and Σ yⱼ limited by region.

Each sweep minimises the augmented Lagrangian over one centre's y and z at a time, and moves that
centre to its mean under z. The LP is degenerate, so a centre with y = 0 still holds the multipliers
down. It stays for a while as an idle one, and climbs towards a higher gain by mean shift.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from neo_opt._compiled import subroutine, vectorised
from neo_opt._parallel import parallel_map, thread_count
from neo_opt._types import Floats, Ints
from neo_opt.bounds.branch_and_price.loads import NO_MOVE, dot, improve, shift
from neo_opt.bounds.branch_and_price.sites import BLOCK, Blocks, Sites, blocked
from neo_opt.bounds.counts import Counts
from neo_opt.checker import Loads

_PENALTIES = 0.4, 3.0  # the least and the most factor on ρ
_TOTAL_PENALTY, _REGION_PENALTY = 0.2, 0.5  # times a cluster's sum of ρ, over the count
_MEMORY = 0.2  # the share of the updates that the mean remembers
_PATIENCE = 30  # updates for which a centre may be idle, or three rounds of them if that is more
_THREADED_FROM = 8_000  # sites
_LEAST_Y = 0.03  # at which the multipliers of a centre's loads are sought
_CHARGES = np.geomspace(0.01, 0.15, 12)  # of a dive, over the number of points in a cluster
# What a sweep does with a centre: moves it and its y; moves only z; or only tries it.
_SOLVE, _ASSIGN, _TRY = range(3)


class Columns(NamedTuple):
    """Centres with their y, the multipliers λ of their loads, and the updates since they had y."""

    centres: Floats
    y: Floats
    level: Floats
    idle: Ints

    @classmethod
    def of(cls, centres: Floats, level: Floats, y: Floats | float = 0.0) -> Columns:
        idle = np.zeros(len(centres), np.int64)
        return cls(np.array(centres), np.zeros(len(centres)) + y, np.array(level), idle)

    def take(self, rows: np.ndarray | slice) -> Columns:
        return Columns._make(x[rows] for x in self)

    def joined(self, other: Columns) -> Columns:
        return Columns._make(map(np.concatenate, zip(self, other, strict=True)))


class Multipliers(NamedTuple):
    """μ, less the scatter within each site, and τ for each region.

    `value` is their bound, were no centre to gain more than its regions charge.
    """

    mu: Floats
    tau: Floats
    value: float = 0.0


class Master:
    """The LP on some sites.

    Attributes
    ----------
    used, idle : Columns
        The centres with y > 0, and the others.
    last, mean : Multipliers
        The mean of the recent ones proves more where those swing about.
    work : float
        That done so far.
    """

    def __init__(
        self,
        sites: Sites,
        counts: Counts,
        rho: Floats,
        penalty: float,
        rows: Loads,
        regions: tuple[Floats, Floats],
        start: tuple[Multipliers, Columns],
    ) -> None:
        """`regions` are boxes, the first of which is the whole space, and limits on their Σy."""
        self.sites, self._blocks, self._counts = sites, sites.blocks(), counts
        (self._boxes, self._limits), (self.last, columns) = regions, start
        self.mean, self._updates, self._k = self.last, 0, int(self._limits[0, 0])
        self.used, self.idle = columns.take(columns.y > 0), columns.take(columns.y == 0)
        self._unit_rho, self._rows = rho, rows
        self._spread = blocked(sites.copies / sites.w).max(axis=1)
        self._set_penalty(penalty)
        self._spans = np.zeros((len(self.used.y), 2), np.int64)  # of each centre in the next two
        self._places, self._z = np.empty(0, np.int64), np.empty((0, BLOCK))
        self._served, self.work, self._bias, self._renewed = np.zeros(len(rho)), 0.0, 0.0, 0
        self._f = counts.nearest(sites.copies, self._slopes) / sites.copies
        for _ in range(4):
            self._sweep(_ASSIGN)

    @property
    def excess(self) -> float:
        """The most by which the sum of y in a region passes its limits."""
        counts = self._sides(self.used.centres) @ self.used.y
        return float(abs(counts - counts.clip(*self._limits.T)).max())

    def update(self) -> None:
        """Try the idle centres, sweep twice, and move the multipliers."""
        self._try_idle()
        self._sweep(_SOLVE)
        self._sweep(_SOLVE)
        (mu, tau), self._updates = self._shifted(), self._updates + 1
        paid = (tau[:, None] * self._limits).max(axis=1).sum()
        self.last = Multipliers(mu, tau, float((mu + self.sites.scatter) @ self._f - paid))
        share = min(1 / (_MEMORY * self._updates), 1)
        pairs: Any = zip(self.mean, self.last, strict=True)
        self.mean = Multipliers._make((1 - share) * a + share * b for a, b in pairs)

    def renew(self, found: Floats, near: float) -> None:
        """Merge centres that are this near each other, and add the best of those that are apart."""
        used, idle, count = self.used, self.idle, 2 * self._k + 10
        order = np.argsort(-used.y, kind="stable")
        leader = _leaders(used.centres[order], self._sides(used.centres[order]), near)
        # A centre that gives up its z just before its leader is solved hands it over.
        order = order[sequence := np.lexsort([leader == np.arange(len(order)), leader])]
        self.used, self._spans = used.take(order), self._spans[order]
        self.used.idle[:] = np.where(leader[sequence] == sequence, 0, -1)
        self._sweep(_SOLVE)
        found = found[_distinct(found[:, : (d := self.sites.X.shape[1])], 0.25)][:count]
        patience, self._renewed = max(_PATIENCE, 3 * (self._updates - self._renewed)), self._updates
        idle = idle.take((idle.idle < patience) & _distinct(idle.centres, near))
        self.idle = idle.joined(Columns.of(found[:, :d], found[:, d:]))
        # A low penalty finds a fractional y sooner, and a high one the multipliers of a whole y.
        is_whole = self.used.y[self.used.y < 0.8].sum() < 0.1 * self._k
        self._set_penalty(self.penalty * (1.15 if is_whole else 0.85))

    def dive(self) -> None:
        """Drive y to whole numbers, by a growing charge on what each centre lacks of y = 1."""
        for charge in _CHARGES:
            self._bias = charge * self.sites.copies.sum() / self._k
            for _ in range(10):
                self.update()
            self.renew(np.empty((0, self.sites.X.shape[1] + len(self._rows.b))), 0.1)
            if self.used.y.min(initial=1) > 0.8:
                break

    def _set_penalty(self, penalty: float) -> None:
        self.penalty = min(max(penalty, _PENALTIES[0]), _PENALTIES[1])
        self._rho = rho = self.penalty * self._unit_rho
        # A region's count is stiffer the fewer centres it holds.
        held = np.where(self._limits[:, 0] > 0, self._limits[:, 0], self._limits[:, 1] + 1)
        self._rho0 = (
            rho.sum()
            / self._k
            / held
            * np.where(np.arange(len(held)), _REGION_PENALTY, _TOTAL_PENALTY)
        )
        self._blocked_rho, self._slopes = blocked(rho, 1.0), self.sites.copies**2 / rho

    def _sides(self, centres: Floats) -> Any:
        """Whether each region holds each centre."""
        return ((self._boxes[:, :1] <= centres) & (centres < self._boxes[:, 1:])).all(axis=2)

    def _shifted(self) -> tuple[Floats, Floats]:
        """The multipliers, with the slopes of the penalties added."""
        counts = self._sides(self.used.centres) @ self.used.y + self.last.tau / self._rho0
        excess = counts - np.minimum(np.maximum(counts, self._limits[:, 0]), self._limits[:, 1])
        return self.last.mu - self._rho * (self._served - self._f), self._rho0 * excess

    def _run(self, mode: int, columns: Columns, spans: Ints, p: Floats, tau: Floats) -> tuple:
        rows = self._rows.b, self._rows.lifts, self._spread
        fixed = self._blocks, self._blocked_rho, rows, self._boxes, self._rho0
        return _sweep(mode, self._bias, *fixed, p, tau, columns, spans, self._places, self._z)

    def _sweep(self, mode: int) -> None:
        shifted, tau = self._shifted()
        p, used, sites = blocked(shifted), self.used, self.sites
        self._places, self._z, work = self._run(mode, used, self._spans, p, tau)
        self._served += (shifted - p.ravel()[: len(shifted)]) / self._rho
        target = sites.copies * (self._served - (self.last.mu + sites.scatter) / self._rho)
        self._f = self._counts.nearest(target, self._slopes) / sites.copies
        self.work += 1e-9 * work + 1e-4 + 2e-8 * len(shifted)
        if not used.y.all():
            self.idle = self.idle.joined(used.take((used.y == 0) & (used.idle == 0)))
            self.used, self._spans = used.take(used.y > 0), self._spans[used.y > 0]

    def _try_idle(self) -> None:
        """They change no multiplier, so they can be tried side by side."""
        (shifted, tau), idle = self._shifted(), self.idle
        p, spans = blocked(shifted), np.zeros((len(idle.y), 2), np.int64)
        pieces = thread_count() if len(shifted) >= _THREADED_FROM else 1
        cuts = [len(spans) * piece // pieces for piece in range(pieces + 1)]

        def attempt(piece: slice) -> float:
            return self._run(_TRY, idle.take(piece), spans[piece], p, tau)[2]

        self.work += 1e-9 * sum(parallel_map(attempt, map(slice, cuts, cuts[1:])))
        idle.idle[:] += 1
        if (gains := idle.y > 0).any():
            new = Columns.of(idle.centres[gains], idle.level[gains])
            self.used, self._spans = self.used.joined(new), np.vstack([self._spans, spans[gains]])
            self.idle = idle.take(~gains)


def _leaders(centres: Floats, sides: np.ndarray, near: float) -> Ints:
    """For each centre, the first that is near it, lies in the same regions, and leads itself."""
    leader, pairs = (
        np.arange(len(centres)),
        KDTree(centres).query_pairs(near, output_type="ndarray"),
    )
    pairs = pairs[(sides[:, pairs[:, 0]] == sides[:, pairs[:, 1]]).all(axis=0)]
    for a, b in pairs[np.lexsort(pairs.T[::-1])].tolist():
        if leader[a] == a and leader[b] == b:
            leader[b] = a
    return leader


def _distinct(centres: Floats, side: float) -> np.ndarray:
    """Which centres are the first in their cell of a grid."""
    keys = np.floor(centres / side) @ np.cos(np.arange(centres.shape[1]))
    is_first = np.zeros(len(centres), bool)
    is_first[np.unique(keys, return_index=True)[1]] = True
    return is_first


@vectorised
def _sweep(
    mode: int,
    bias: float,
    blocks: Blocks,
    rho: Floats,
    rows: tuple[Floats, Floats, Floats],
    boxes: Floats,
    rho0: Floats,
    p: Floats,
    tau: Floats,
    columns: Columns,
    spans: Ints,
    places: Ints,
    z: Floats,
) -> tuple[Ints, Floats, int]:
    """p and τ are the shifted multipliers, and follow. Returns the new blocks of z, and the work.

    A centre whose `idle` is −1 only gives up its z. `rows` has the limits and the lifts of the
    loads, and for each block the most by which a lift of 1 extends a site's reach.
    """
    (X, w, A, low, high), (centres, y, level, idle), (limits, lifts, spread) = blocks, columns, rows
    can_lift, scratch = dot(lifts, lifts) > 0, np.empty((len(limits) + 3, len(limits)))
    count, d, width = X.shape  # a width that the compiler does not know gets vector loops
    far = np.empty(count)
    reach, near, gains = np.zeros(count), np.empty(count, np.int64), np.empty((count, BLOCK))
    room = 0 if mode == _TRY else len(places) + len(places) // 4 + count
    new_places, new_z, filled, work = np.empty(room, np.int64), np.empty((room, BLOCK)), 0, 0
    for b in range(count):
        for e in range(width):
            reach[b] = max(reach[b], p[b, e] / (w[b, e] + 1e-300))
    mean, inside, owner = np.empty(d), np.empty(len(tau), np.bool_), np.full(count, -2)
    for j in range(len(y)):
        centre, sigma, stiffness, m = centres[j], bias * max(1 - y[j], 0.0), 0.0, 0
        for s in range(spans[j, 0], spans[j, 1]):
            b = places[s]
            owner[b] = j
            for e in range(width):
                p[b, e] += rho[b, e] * z[s, e]
        for r in range(len(tau)):
            inside[r] = _is_inside(boxes[r], centre, -1)
            if inside[r] and mode != _TRY:
                tau[r] -= rho0[r] * y[j]
            sigma, stiffness = sigma + tau[r] * inside[r], stiffness + rho0[r] * inside[r]
        if idle[j] < 0:
            y[j] = 0
            continue
        lift = 1.5 * dot(level[j], lifts) + 0.5 * can_lift
        for b in range(count):
            far[b] = -np.inf if owner[b] >= j - 1 else -reach[b] - lift * spread[b]
        for a in range(d):
            c = centre[a]
            for b in range(count):
                far[b] += max(max(low[a, b] - c, c - high[a, b]), 0.0) ** 2
        for b in range(count):
            near[m] = b
            m += far[b] < 0
        for s in range(m):
            b = near[s]
            for e in range(width):
                gains[s, e] = p[b, e]
            for a in range(d):
                c = centre[a]
                for e in range(width):
                    gains[s, e] -= w[b, e] * (X[b, a, e] - c) ** 2
        block, steps = (gains[:m], near, rho), 1
        if len(limits):
            shift(gains[:m], A, near, level[j])
            resistance = np.inf if mode == _ASSIGN else stiffness
            y[j], steps = _loaded_y(block, sigma, resistance, y[j], A, limits, level[j], scratch)
        elif mode != _ASSIGN:
            y[j] = _best_y(block, sigma, stiffness, y[j])
        work += 200 + 2 * count + m * (60 if y[j] == 0 else 100) * steps
        if mode != _TRY and filled + m > len(new_places):
            new_places = np.concatenate((new_places, new_places))
            new_z = np.concatenate((new_z, new_z))
        keeps, t, mass = mode != _TRY and y[j] > 0, y[j], 0.0
        spans[j, 0] = filled if keeps else 0
        for a in range(d):
            mean[a] = 0
        for s in range(m):
            b, weight = near[s], 0.0
            if keeps:
                for e in range(width):
                    share = min(max(gains[s, e], 0.0) / rho[b, e], t)
                    new_z[filled, e], gains[s, e] = share, share * w[b, e]
                    p[b, e] -= rho[b, e] * share
                    weight += share * w[b, e]
            else:
                for e in range(width):
                    share = min(max(gains[s, e], 0.0) / rho[b, e], _LEAST_Y) if len(limits) else 1.0
                    gains[s, e] = share * w[b, e] if gains[s, e] > 0 else 0.0
                    weight += gains[s, e]
            if weight > 0:
                mass += weight
                for a in range(d):
                    total, c = 0.0, centre[a]
                    for e in range(width):
                        total += gains[s, e] * (X[b, a, e] - c)
                    mean[a] += total
                if keeps:
                    new_places[filled] = b
                    filled += 1
        spans[j, 1] = filled if keeps else 0
        for r in range(len(tau) * keeps):
            tau[r] += rho0[r] * t * inside[r]
        for a in range(d * (mass > 0 and mode != _ASSIGN)):
            _move(centre, a, centre[a] + mean[a] / mass, boxes)
    return new_places[:filled], new_z[:filled], work


@subroutine
def _best_y(block: tuple, sigma: float, stiffness: float, y: float) -> float:
    """The y ≥ 0 with Σ max(gainᵢ − ρᵢy, 0) = σ + stiffness y, by Newton's method."""
    gains, near, rho = block
    for _ in range(30):
        excess, slope = -sigma - stiffness * y, stiffness
        for s in range(len(gains)):
            b = near[s]
            for e in range(gains.shape[1]):
                surplus = gains[s, e] - rho[b, e] * y
                excess += max(surplus, 0.0)
                slope += rho[b, e] if surplus > 0 else 0.0
        before, y = y, max(y + excess / slope, 0.0)
        if abs(y - before) <= 1e-4 * y:
            break
    return y


@subroutine
def _loaded_y(
    block: tuple,
    sigma: float,
    stiffness: float,
    y: float,
    A: Floats,
    limits: Floats,
    level: Floats,
    room: Floats,
) -> tuple[float, int]:
    """y under the loads, and the passes that it took. An infinite stiffness keeps y as it is."""
    (gains, near, rho), move, steps = block, NO_MOVE, 0
    while True:
        if stiffness < np.inf:
            y = _best_y(block, sigma - dot(level, limits), stiffness, y)
        t = max(y, _LEAST_Y)
        if steps == 12 or (y == 0 and steps == 4) or not move[2] > 0.05:
            return y, 1 + steps * len(limits)
        yielding = stiffness if y > _LEAST_Y else np.inf
        move = improve(gains, rho, A, near, limits, t, yielding, level, room, move)
        steps += 1


@subroutine
def _is_inside(box: Floats, centre: Floats, but: int) -> bool:
    """Along every axis but this one."""
    is_inside = True
    for a in range(len(centre)):
        is_inside &= a == but or box[0, a] <= centre[a] < box[1, a]
    return is_inside


@subroutine
def _move(centre: Floats, a: int, goal: float, boxes: Floats) -> None:
    """Along one axis towards the goal, but across no face of a region."""
    for r in range(1, len(boxes)):
        if _is_inside(boxes[r], centre, a):
            for face in (boxes[r, 0, a], boxes[r, 1, a]):
                goal = (
                    max(goal, face)
                    if centre[a] >= face
                    else min(goal, face - 1e-9 * (1 + abs(face)))
                )
    centre[a] = goal
