"""`assemble` for millions of entries: a radix sort on all cores, many times faster than NumPy's.

Entries are scattered into buckets of consecutive rows, small enough for the cache, and each bucket
is sorted by radix. An entry's key is its row within the bucket, and then the bits of its column.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._parallel import parallel_map
from neo_opt._types import Floats, Ints
from neo_opt.graph.rows import Span

_BUCKET_BITS = 9
_DIGIT_BITS = 11
_TASKS = 8
_CONFLICT = 1 << 62  # the bit of a key that marks repeats with different values

_Entries = tuple[Ints, Floats]  # keys and values


class _Buckets(NamedTuple):
    """Bucket b has the entries from ``starts[b]`` on. `values` is empty if all are alike."""

    row_bits: int
    column_bits: int
    starts: Ints
    keys: Ints
    values: Floats


def assemble_in_buckets(
    rows: Ints, columns: Ints, values: Floats, n: int, mirrored: bool, diagonal: bool, same: float
) -> tuple[sparse.csr_array, Ints]:
    """As `assemble`. Repeats conflict if the ratio of their values is below `same`."""
    buckets = _scattered(rows, columns, values, n, mirrored, diagonal)
    count = len(buckets.starts) - 1
    lengths = np.zeros((count << buckets.row_bits) + 1, dtype=np.int64)
    parallel_map(lambda span: _sort(buckets, span, same, lengths[1:]), _spans(count))

    indptr = lengths.cumsum()
    index = np.int32 if indptr[-1] < 2**31 else np.int64
    indices, data, conflicts = (np.empty(indptr[-1], dtype) for dtype in (index, float, bool))
    ends = indptr[:: 1 << buckets.row_bits].copy()
    collect = partial(_collect, buckets, ends, float(values[0]), (indices, data, conflicts))
    parallel_map(collect, _spans(count))
    matrix = sparse.csr_array((data, indices, indptr[: n + 1].astype(index)), shape=(n, n))
    return matrix, np.flatnonzero(conflicts)


def _scattered(
    rows: Ints, columns: Ints, values: Floats, n: int, mirrored: bool, diagonal: bool
) -> _Buckets:
    """Each task counts its entries in every bucket, and then writes them to places of its own."""
    rows, columns = (np.require(ends, np.int32, ["C", "W"]) for ends in (rows, columns))
    values = np.empty(0) if values.min() == values.max() else np.require(values, float, ["C", "W"])
    shares = [(rows[a:b], columns[a:b], values[a:b]) for a, b in _spans(len(rows))]
    column_bits = (n - 1).bit_length()
    row_bits = max(column_bits - _BUCKET_BITS, 0)
    places = np.zeros((_TASKS, ((n - 1) >> row_bits) + 1), dtype=np.int64)

    def scatter(starts: Ints) -> _Buckets:
        keys, carried = np.empty(starts[-1], np.int64), np.empty(starts[-1] * bool(len(values)))
        into = _Buckets(row_bits, column_bits, starts, keys, carried)
        tasks = zip(shares, places, strict=True)
        parallel_map(lambda task: _scatter(*task, mirrored, diagonal, into), tasks)
        return into

    scatter(np.zeros(1, np.int64))  # with no room for keys, this only counts them
    starts = np.concatenate([[0], places.sum(axis=0).cumsum()])
    places = starts[:-1] + places.cumsum(axis=0) - places
    return scatter(starts)


def _spans(count: int) -> list[Span]:
    return list(pairwise(count * task // _TASKS for task in range(_TASKS + 1)))


@compiled
def _scatter(entries: tuple, places: Ints, mirrored: bool, diagonal: bool, into: _Buckets) -> None:
    """Put each entry at the next place of its bucket."""
    (rows, columns, values), (row_bits, column_bits, _, keys, carried) = entries, into
    mask = (1 << row_bits) - 1
    for entry in range(len(rows)):
        row, column = np.int64(rows[entry]), np.int64(columns[entry])
        if row == column and not diagonal:
            continue
        for _ in range(2 if mirrored else 1):
            bucket = np.uint64(row >> row_bits)
            place = np.uint64(places[bucket])
            places[bucket] += 1
            if len(keys):
                keys[place] = (row & mask) << column_bits | column
            if len(carried):
                carried[place] = values[entry]
            row, column = column, row


@compiled
def _sort(buckets: _Buckets, span: Span, same: float, lengths: Ints) -> None:
    """Sort these buckets, merge the repeats at the front of each, and count each row's entries."""
    (row_bits, column_bits, starts, keys, values), (first, last) = buckets, span
    room = 0
    for bucket in range(first, last):
        room = max(room, starts[bucket + 1] - starts[bucket])
    spare_keys, spare_values = np.empty(room, np.int64), np.empty(room)
    counts = np.empty(1 << _DIGIT_BITS, np.int64)
    for bucket in range(first, last):
        start, stop = starts[bucket], starts[bucket + 1]
        here = keys[start:stop], values[start:stop]
        now, other = here, (spare_keys[: stop - start], spare_values[: len(here[1])])
        for shift in range(0, row_bits + column_bits, _DIGIT_BITS):
            _sort_by_digit(now, other, shift, counts)
            now, other = other, now
        _merge(now, here, column_bits, same, lengths[bucket << row_bits :])


@compiled
def _sort_by_digit(entries: _Entries, into: _Entries, shift: int, counts: Ints) -> None:
    """One pass of counting sort."""
    (keys, values), (new_keys, new_values) = entries, into
    mask, total = len(counts) - 1, 0
    counts[:] = 0
    for entry in range(len(keys)):
        counts[np.uint64(keys[entry] >> shift & mask)] += 1
    for i in range(len(counts)):
        counts[i], total = total, total + counts[i]
    for entry in range(len(keys)):
        digit = np.uint64(keys[entry] >> shift & mask)
        place = np.uint64(counts[digit])
        counts[digit] += 1
        new_keys[place] = keys[entry]
        if len(values):
            new_values[place] = values[entry]


@compiled
def _merge(entries: _Entries, into: _Entries, column_bits: int, same: float, lengths: Ints) -> None:
    """Keep one of each run of equal keys, with the largest value."""
    (keys, values), (new_keys, new_values) = entries, into
    kept, previous = -1, -1
    for entry in range(len(keys)):
        if keys[entry] != previous:
            kept, previous = kept + 1, keys[entry]
            new_keys[kept] = previous
            lengths[np.uint64(previous >> column_bits)] += 1
            if len(values):
                new_values[kept] = values[entry]
        elif len(values):
            low, high = min(values[entry], new_values[kept]), max(values[entry], new_values[kept])
            new_values[kept] = high
            if low < same * high:
                new_keys[kept] |= _CONFLICT


@compiled
def _collect(buckets: _Buckets, ends: Ints, uniform: float, into: tuple, span: Span) -> None:
    """Copy these buckets into the matrix, without the gaps that merging left between them."""
    (_, column_bits, starts, keys, values), (indices, data, conflicts) = buckets, into
    mask = (1 << column_bits) - 1
    for bucket in range(span[0], span[1]):
        for offset in range(ends[bucket + 1] - ends[bucket]):
            entry, place = np.uint64(starts[bucket] + offset), np.uint64(ends[bucket] + offset)
            indices[place] = keys[entry] & mask
            conflicts[place] = keys[entry] >= _CONFLICT
            data[place] = values[entry] if len(values) else uniform
