"""`assemble` for millions of entries, on all cores.

Entries are dealt into buckets of consecutive rows, small enough for the cache, and each bucket is
sorted by radix. An entry's key is its row within the bucket, and then the bits of its column.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._parallel import parallel_map
from neo_opt._types import Bools, Floats, Ints

_BUCKET_BITS = 9
_DIGIT_BITS = 11
_TASKS = 8
_CONFLICT = 1 << 62


def assemble_in_buckets(
    rows: Ints, columns: Ints, values: Floats, n: int, mirrored: bool, diagonal: bool, same: float
) -> tuple[sparse.csr_array, Ints]:
    """As `assemble`. Repeats conflict if the ratio of their values is below `same`."""
    rows, columns = (np.require(ends, np.int32, ["C", "W"]) for ends in (rows, columns))
    column_bits = (n - 1).bit_length()
    row_bits = max(column_bits - _BUCKET_BITS, 0)
    buckets, first = ((n - 1) >> row_bits) + 1, float(values[0])
    # Values that are all alike are not carried through the sort.
    values = np.empty(0) if values.min() == values.max() else np.require(values, float, ["C", "W"])
    layout = row_bits, column_bits, mirrored, diagonal

    shares = [slice(*ends) for ends in _split(len(rows))]
    places = np.zeros((len(shares), buckets), dtype=np.int64)
    keys, dealt = np.empty(0, np.int64), np.empty(0)

    def deal(task: int) -> None:
        share = shares[task]
        _deal(rows[share], columns[share], values[share], *layout, places[task], keys, dealt)

    parallel_map(deal, range(len(shares)))  # with no room for keys, this counts them
    starts = np.concatenate([[0], places.sum(axis=0).cumsum()])
    places = starts[:-1] + places.cumsum(axis=0) - places
    keys, dealt = np.empty(starts[-1], np.int64), np.empty(starts[-1] if len(values) else 0)
    parallel_map(deal, range(len(shares)))

    lengths = np.zeros((buckets << row_bits) + 1, dtype=np.int64)
    bits = row_bits, column_bits
    parallel_map(
        lambda run: _sort(*run, starts, *bits, same, keys, dealt, lengths[1:]), _split(buckets)
    )
    indptr = lengths.cumsum()
    index = np.int32 if indptr[-1] < 2**31 else np.int64
    indices, data, conflicts = (np.empty(indptr[-1], dtype) for dtype in (index, float, bool))
    ends = indptr[:: 1 << row_bits].copy()

    def collect(run: tuple[int, int]) -> None:
        _collect(*run, starts, ends, column_bits, keys, dealt, first, indices, data, conflicts)

    parallel_map(collect, _split(buckets))
    matrix = sparse.csr_array((data, indices, indptr[: n + 1].astype(index)), shape=(n, n))
    return matrix, np.flatnonzero(conflicts)


def _split(count: int) -> list[tuple[int, int]]:
    return list(pairwise(count * task // _TASKS for task in range(_TASKS + 1)))


@compiled
def _deal(
    rows: Ints,
    columns: Ints,
    values: Floats,
    row_bits: int,
    column_bits: int,
    mirrored: bool,
    diagonal: bool,
    places: Ints,
    keys: Ints,
    dealt: Floats,
) -> None:
    """Put each entry at the next place of its bucket."""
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
            if len(dealt):
                dealt[place] = values[entry]
            row, column = column, row


@compiled
def _sort(
    first: int,
    last: int,
    starts: Ints,
    row_bits: int,
    column_bits: int,
    same: float,
    keys: Ints,
    values: Floats,
    lengths: Ints,
) -> None:
    """Sort these buckets, merge the repeats at the front of each, and count each row's entries."""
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
            _sort_by_digit(now[0], now[1], shift, counts, other[0], other[1])
            now, other = other, now
        _merge(now[0], now[1], column_bits, same, here[0], here[1], lengths[bucket << row_bits :])


@compiled
def _sort_by_digit(
    keys: Ints, values: Floats, shift: int, counts: Ints, new_keys: Ints, new_values: Floats
) -> None:
    mask, total = len(counts) - 1, 0
    counts[:] = 0
    for entry in range(len(keys)):
        counts[np.uint64(keys[entry] >> shift & mask)] += 1
    for digit in range(len(counts)):
        counts[digit], total = total, total + counts[digit]
    for entry in range(len(keys)):
        bin = np.uint64(keys[entry] >> shift & mask)
        place = np.uint64(counts[bin])
        counts[bin] += 1
        new_keys[place] = keys[entry]
        if len(values):
            new_values[place] = values[entry]


@compiled
def _merge(
    keys: Ints,
    values: Floats,
    column_bits: int,
    same: float,
    new_keys: Ints,
    new_values: Floats,
    lengths: Ints,
) -> None:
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
def _collect(
    first: int,
    last: int,
    starts: Ints,
    ends: Ints,
    column_bits: int,
    keys: Ints,
    values: Floats,
    uniform: float,
    indices: Ints,
    data: Floats,
    conflicts: Bools,
) -> None:
    """Close the gaps that merging left between these buckets."""
    mask = (1 << column_bits) - 1
    for bucket in range(first, last):
        for offset in range(ends[bucket + 1] - ends[bucket]):
            entry, place = np.uint64(starts[bucket] + offset), np.uint64(ends[bucket] + offset)
            indices[place] = keys[entry] & mask
            conflicts[place] = keys[entry] >= _CONFLICT
            data[place] = values[entry] if len(values) else uniform
