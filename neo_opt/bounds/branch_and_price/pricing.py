"""Pricing: the centres that gain most, and a bound on all gains, by subdividing cubes.

A cluster with the centre c gains at most g(c) = Σ max(μᵢ − wᵢ‖xᵢ − c‖², 0). The bound on a cube is
that of the checker's `Boxes`, which repeats the work, so an error here costs only time.
"""

from __future__ import annotations

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from neo_opt._compiled import compiled, subroutine, vectorised
from neo_opt._parallel import parallel_map, thread_count
from neo_opt._types import Floats, Ints
from neo_opt.bounds.branch_and_price.loads import NO_MOVE, dot, improve, shift
from neo_opt.bounds.branch_and_price.sites import BLOCK, Sites
from neo_opt.checker import LOAD_STEPS, Loads

MOST_DIMENSIONS = 6  # a cube's halves are the bits of one integer
_TILE = 128  # points whose tables stay in the first cache
_MOST_WORK, _MOST_WORK_A_SITE = 1e9, 1e5  # nanoseconds
_LEAST_SIDE = 1e-6
_SHARED_SIDE = 1.0  # larger cubes are visited by every thread, and smaller ones dealt out
_THREADED_FROM = 2_000  # sites


class Priced(NamedTuple):
    """No centre gains over `excess` more than its regions charge. The `centres` do gain more.

    Each is followed by the multipliers of its loads.
    """

    excess: float
    centres: Floats
    work: float


def price(
    sites: Sites, mu: Floats, boxes: Floats, tau: Floats, rows: Loads, cutoff: float, slack: float
) -> Priced:
    """The excess is infinite if that takes too much work, and otherwise right to within half.

    The regions are `boxes`, by region, side and axis, of which the first is the whole space.
    `cutoff` is that of `Boxes`, and `slack` is an excess that does not matter.
    """
    table, d = np.column_stack([sites.X, sites.w, mu, -cutoff * sites.copies]), sites.X.shape[1]
    loaded = np.column_stack([table[:, -2:], sites.loads.T]), rows.b, rows.lifts, float(cutoff)
    hull = np.array([sites.X.min(axis=0), sites.X.max(axis=0)])
    side = max(float(np.ptp(hull, axis=0).max()), _LEAST_SIDE) * 1.001
    side = 2.0 ** np.ceil(np.log2(side) + 1)
    corner = np.floor(2 * hull[0] / side) * side / 2
    most_work = _MOST_WORK + _MOST_WORK_A_SITE * len(mu)
    pieces = thread_count() if len(mu) >= _THREADED_FROM else 1

    def subdivide(piece: int) -> tuple[Floats, Floats]:
        limits, totals = (
            np.array([slack, most_work, side, piece, pieces]),
            np.array([-np.inf, 0, 0]),
        )
        own = table.copy() if len(rows.b) else table
        found = _subdivide(own, hull, corner, *_numbers(d), boxes, tau, loaded, limits, totals)
        return found[: int(totals[1])], totals

    found, totals = map(np.vstack, zip(*parallel_map(subdivide, range(pieces)), strict=True))
    work = totals[:, 2].sum()
    if work > most_work:
        return Priced(np.inf, found[:0, :-1], 1e-9 * most_work)
    return Priced(float(totals[:, 0].max()), found[np.lexsort(-found.T), :-1], 1e-9 * work)


@cache
def _numbers(d: int) -> tuple[Ints, Ints]:
    """The bits of each vertex of a cube, and its number in the cube's grid of 3^d points."""
    bits = np.array(list(itertools.product((0, 1), repeat=d)))
    return bits, bits @ 3 ** np.arange(d)[::-1]


@vectorised
def _subdivide(
    table: Floats,
    hull: Floats,
    root: Floats,
    bits: Ints,
    vertex: Ints,
    boxes: Floats,
    tau: Floats,
    loaded: tuple[Floats, Floats, Floats, float],
    limits: Floats,
    totals: Floats,
) -> Floats:
    """Returns centres with their gains. `totals` gets the excess, their number, and nanoseconds.

    A line of the table is a site, its weight, its μ, and the term below which it is dropped.
    """
    slack, most_work, side = limits[0], limits[1], limits[2]
    (halves, d), n = bits.shape, len(table)
    depths = int(np.log2(side / _LEAST_SIDE)) + 2
    # For the cube at each depth: g on its grid, and for each half the weights that are sure and in
    # doubt, and the most that the latter can gain. Its points in doubt are a span of `points`, and
    # `masks` says in which halves they still are.
    corners, grids = np.empty((depths + 1, d)), np.zeros((depths, 3**d))
    sums, visited = np.zeros((depths, 3, halves)), np.zeros(depths, np.int64)
    spans = np.zeros(depths + 1, np.int64)
    points, masks = np.empty(2 * n, np.int32), np.empty(2 * n, np.int64)
    for i in range(n):
        points[i] = i
    for a in range(d):
        corners[0, a] = root[a]
    room = np.empty((4 * d + 5 + 3**d + 2 * halves, _TILE))
    # Under loads, each cube has multipliers, and an estimate from below of the gain at its middle.
    rows, values = len(loaded[1]), np.zeros(halves)
    levels, middles, blocks = (
        np.zeros((depths + 1, rows)),
        np.zeros(depths),
        (n // BLOCK + 1) * (rows > 0),
    )
    load_room = np.empty((2, blocks, BLOCK)), np.empty((blocks, rows, BLOCK)), np.arange(blocks)
    scratch = np.empty((rows + 3, rows))
    depth, sure, dealt, spans[1], found = -1, 0.0, 0, n, np.empty((1024, d + rows + 1))
    while totals[2] <= most_work:
        # Enter the cube whose corner and points have been written one level down.
        depth, side = depth + 1, side / 2
        start, stop = spans[depth], spans[depth + 1]
        grid, visited[depth] = grids[depth], 0
        own = points[start:stop]
        paid, level = 0.0, levels[depth + 1]
        if rows:
            for r in range(rows):
                level[r] = levels[depth, r]
            middles[depth] = _load(
                table, own, corners[depth], side, loaded, level, load_room, scratch
            )
            paid = dot(level, loaded[1])
        _scan(
            table, own, corners[depth], side, rows > 0, room, grid, sums[depth], masks[start:stop]
        )
        if sure > 0:
            _add_sure(values, vertex, d, sure * side * side, grid, room.ravel())
        for half in range(halves):
            sums[depth, 0, half] += sure
        for v in range(len(grid) * (rows > 0)):
            grid[v] += paid
        for half in range(halves * (rows > 0)):
            sums[depth, 2, half] += paid
        if (depth and 2 * side <= _SHARED_SIDE) or limits[3] == 0:
            totals[2] += (stop - start + 12) * (4 + 3**d // 2 + halves + 3 * LOAD_STEPS * rows)

        while depth >= 0:
            half = visited[depth]
            if half == halves:
                depth, side = depth - 1, 2 * side
                continue
            visited[depth] += 1
            corner, is_outside, best = corners[depth + 1], False, 0
            for a in range(d):
                corner[a] = corners[depth, a] + side * bits[half, a]
                is_outside |= corner[a] > hull[1, a] or corner[a] + side <= hull[0, a]
            if is_outside:
                continue
            if side == _SHARED_SIDE or (depth == 0 and side < _SHARED_SIDE):
                dealt += 1
                if dealt % limits[4] != limits[3]:
                    continue
            for v in range(halves):
                values[v] = grids[depth, vertex[half] + vertex[v]]
                best = v if values[v] > values[best] else best
            sure, doubtful = sums[depth, 0, half], sums[depth, 1, half]
            upper = values[best] + (sure + doubtful) * side * side * d / 4
            upper = upper if sure > 0 else min(upper, sums[depth, 2, half])
            least, most = _charges(boxes, tau, corner, side)
            excess, gain = upper - least, (middles[depth] if rows else values[best]) - most
            best = halves - 1 - half if rows else best
            is_last = side < _LEAST_SIDE or side < 1e-15 * _largest(corner)
            if excess <= 1.5 * max(gain, 0) + slack or is_last:
                totals[0], count = max(totals[0], excess), int(totals[1])
                is_own = side <= _SHARED_SIDE or limits[3] == 0
                if (gain > 0 or excess > slack) and is_own:
                    found = found if count < len(found) else np.concatenate((found, found))
                    for a in range(d):  # just inside, where it has the regions of the cube
                        step = 1e-3 * min(side, 1.0)
                        place = corner[a] + side - step if bits[best, a] else corner[a] + step
                        found[count, a] = min(max(place, hull[0, a]), hull[1, a])
                    for e in range(spans[depth], spans[depth + 1] if is_last else 0):
                        if masks[e] >> half & 1:  # doubles cannot come nearer to a far point
                            for a in range(d):
                                found[count, a] = table[points[e], a]
                    for r in range(rows):
                        found[count, d + r] = levels[depth + 1, r]
                    found[count, d + rows], totals[1] = gain, count + 1
                continue
            start, stop = spans[depth], spans[depth + 1]
            if 2 * stop - start > len(points):
                points, masks = np.concatenate((points, points)), np.concatenate((masks, masks))
            end = stop
            for e in range(start, stop):
                points[end] = points[e]
                end += masks[e] >> half & 1
            spans[depth + 2] = end
            break
        if depth < 0:
            break
    return found


@subroutine
def _scan(
    table: Floats,
    points: Ints,
    corner: Floats,
    side: float,
    has_loads: bool,
    room: Floats,
    grid: Floats,
    sums: Floats,
    masks: Ints,
) -> None:
    """The points' part of g on the grid of a cube whose halves have this side, and their kinds."""
    d, halves = len(corner), sums.shape[1]
    w, mu, floor, gains = room[4 * d], room[4 * d + 1], room[4 * d + 2], room[4 * d + 3]
    terms = 4 * d + 4
    highs = terms + len(grid)
    lows = highs + halves
    for v in range(len(grid)):
        grid[v] = 0
    for half in range(halves):
        sums[0, half] = sums[1, half] = sums[2, half] = 0
    for first in range(0, len(points), _TILE):
        m, mask = min(_TILE, len(points) - first), masks[first:]
        for e in range(m):
            i = points[first + e]
            for a in range(d):
                room[4 * a + 3, e] = table[i, a]
            w[e], mu[e], floor[e] = table[i, d], table[i, d + 1], table[i, d + 2]
        for e in range(m):
            room[terms, e] = room[highs, e] = room[lows, e] = mu[e]
            mask[e], gains[e] = 0, max(mu[e], 0.0)
        for a in range(d):
            x, c0, c1, c2 = room[4 * a + 3], room[4 * a], room[4 * a + 1], room[4 * a + 2]
            for place in range(3):
                _costs(x, w, corner[a] + place * side, room[4 * a + place], m)
            for v in range(3**a - 1, -1, -1):
                t = room[terms + v]
                if a == d - 1:
                    s0 = s1 = s2 = 0.0
                    for e in range(m):
                        s0 += max(t[e] - c0[e], 0.0)
                        s1 += max(t[e] - c1[e], 0.0)
                        s2 += max(t[e] - c2[e], 0.0)
                    grid[3 * v] += s0
                    grid[3 * v + 1] += s1
                    grid[3 * v + 2] += s2
                    continue
                for place in range(2, -1 if v else 0, -1):
                    _subtract(t, room[4 * a + place], room[terms + 3 * v + place], m)
                _lower(t, c0, m * (v == 0))
            near, far = room[lows + halves], mu
            for bit in range(1, -1, -1):
                left, right = room[4 * a + bit], room[4 * a + bit + 1]
                start = corner[a] + bit * side
                for e in range(m):
                    is_within = (x[e] >= start) & (x[e] <= start + side)
                    near[e] = 0.0 if is_within else min(left[e], right[e])
                    far[e] = max(left[e], right[e])
                for v in range(2**a):
                    old = v * (halves >> a)
                    new = old + (halves >> a + 1)
                    _subtract(room[highs + old], near, room[highs + new], m * bit)
                    _subtract(room[lows + old], far, room[lows + new], m * bit)
                    _lower(room[highs + old], near, m * (1 - bit))
                    _lower(room[lows + old], far, m * (1 - bit))
        threshold = np.inf if has_loads else 0.0
        for half in range(halves):
            high, low = room[highs + half], room[lows + half]
            sure = doubtful = most = 0.0
            for e in range(m):
                is_doubtful = (high[e] > 0) & (low[e] < threshold)
                sure += w[e] if low[e] >= threshold else 0.0
                doubtful += w[e] if is_doubtful else 0.0
                most += gains[e] if is_doubtful else 0.0
                mask[e] |= np.int64((high[e] > floor[e]) & (low[e] < threshold)) << half
            sums[0, half] += sure
            sums[1, half] += doubtful
            sums[2, half] += most


@compiled
def _costs(x: Floats, w: Floats, place: float, out: Floats, m: int) -> None:
    """From the vertex itself, since the cube's corner may be far enough to swamp the point."""
    for e in range(m):
        out[e] = w[e] * (x[e] - place) * (x[e] - place)


@subroutine
def _subtract(a: Floats, b: Floats, out: Floats, m: int) -> None:
    for e in range(m):
        out[e] = a[e] - b[e]


@subroutine
def _lower(a: Floats, b: Floats, m: int) -> None:
    """In place, for which `_subtract` would not use vector instructions."""
    for e in range(m):
        a[e] -= b[e]


@subroutine
def _add_sure(
    values: Floats, vertex: Ints, d: int, bend: float, grid: Floats, sure: Floats
) -> None:
    """Add the sure terms, a quadratic that the `values` of g at the vertices and its bend fix."""
    for v in range(len(vertex)):
        sure[2 * vertex[v]] = values[v] - grid[2 * vertex[v]]
    for a in range(d):
        step = 3**a
        for first in range(0, len(grid), 3 * step):
            for v in range(first, first + step):
                sure[v + step] = (sure[v] + sure[v + 2 * step]) / 2 + bend
    for v in range(len(grid)):
        grid[v] += sure[v]


@subroutine
def _load(
    table: Floats,
    points: Ints,
    corner: Floats,
    side: float,
    loaded: tuple[Floats, Floats, Floats, float],
    level: Floats,
    room: tuple[Floats, Floats, Ints],
    scratch: Floats,
) -> float:
    """Find a cube's λ as the checker does, and take λᵀa from the points' lines of the table.

    Returns about the gain at the middle, from below.
    """
    (given, limits, lifts, cutoff), (terms, A, near), d = loaded, room, len(corner)
    count = (len(points) + BLOCK - 1) // BLOCK
    gains, widths = terms[0, :count], terms[1]
    for place in range(count * BLOCK):
        b, e, i = place // BLOCK, place % BLOCK, points[min(place, len(points) - 1)]
        far, is_point = 0.0, place < len(points)
        for a in range(d):
            far += (table[i, a] - corner[a] - side) ** 2
        widths[b, e] = table[i, d] * side * (np.sqrt(far) + side) + 1e-300
        gains[b, e] = given[i, 0] - table[i, d] * far + widths[b, e] / 2 if is_point else 0.0
        for r in range(len(limits)):
            A[b, r, e] = given[i, 2 + r] * is_point
    shift(gains, A, near, level)
    move = NO_MOVE
    for _ in range(LOAD_STEPS):
        move = improve(gains, widths, A, near, limits, 1.0, np.inf, level, scratch, move)
        lift = dot(level, lifts)
        if lift > cutoff:
            for r in range(len(limits)):
                scratch[2, r] = level[r] * (cutoff / lift - 1) * (lifts[r] > 0)
                level[r] += scratch[2, r]
            shift(gains, A, near, scratch[2])
            move = 0.0, 1.0, 0.0
        if move[2] <= 0.1 + 0.1 * len(points) * min(side, 1.0):
            break
    gain, size, width, unused = dot(level, limits), 1e-9, 0.0, scratch[0]
    for r in range(len(limits)):
        unused[r] = limits[r]
    for place in range(len(points)):
        b, e, i = place // BLOCK, place % BLOCK, points[place]
        z = min(max(gains[b, e] / widths[b, e], 0.0), 1.0)
        gain += z * (gains[b, e] - widths[b, e] / 2)
        size, width = size + z, width + z * widths[b, e]
        for r in range(len(limits)):
            unused[r] -= z * A[b, r, e]
        paid = dot(level, given[i, 2:])
        table[i, d + 1], table[i, d + 2] = given[i, 0] - paid, given[i, 1] - paid
    # λ may be off by a few widths, and by any amount if its row has room for a further point.
    for r in range(len(limits)):
        gain -= level[r] * max(unused[r] - 0.5, 0.0)
    return gain - 3 * move[2] * width / size


@subroutine
def _charges(boxes: Floats, tau: Floats, corner: Floats, side: float) -> tuple[float, float]:
    """The least and the most that the regions charge within a cube."""
    least = most = tau[0]
    for r in range(1, len(tau)):
        meets = within = True
        for a in range(len(corner)):
            meets &= (corner[a] < boxes[r, 1, a]) & (boxes[r, 0, a] < corner[a] + side)
            within &= (boxes[r, 0, a] <= corner[a]) & (corner[a] + side <= boxes[r, 1, a])
        least += tau[r] * (within if tau[r] > 0 else meets)
        most += tau[r] * (meets if tau[r] > 0 else within)
    return least, most


@subroutine
def _largest(values: Floats) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value))
    return largest
