"""Numbers for the names in millions of cells, on all cores.

PyArrow's dictionary encoding gives the same result, but waits for memory at every cell.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from neo_opt._compiled import compiled, inlined
from neo_opt._compiled.prefetching import prefetch
from neo_opt._parallel import parallel_map
from neo_opt._types import Ints
from neo_opt.io.scanning import words

Piece: TypeAlias = tuple[Any, Ints]
"""Some rows of the columns, and the place for their numbers."""

_KEY, _NUMBER = range(2)  # of a slot; numbers count from 1 there, so that 0 marks it as free
_AHEAD, _WAVE = 32, 8


def coded(columns: Sequence[Any]) -> tuple[Ints, Any] | None:
    """The number of each cell, and the distinct cells; None if two of these share a key."""
    batches = pa.table({str(j): cells for j, cells in enumerate(columns)}).to_batches()
    codes = np.empty((len(columns), len(columns[0])), np.int32)
    ends = np.cumsum([len(batch) for batch in batches])
    pieces = list(zip(batches, np.split(codes, ends[:-1], axis=1), strict=True))
    slots, count, names, is_exact = np.zeros((1, 2), np.uint64), 0, [], True
    # Known names are looked up side by side. The few new ones are then entered in order.
    for wave in (pieces[i : i + _WAVE] for i in range(0, len(pieces), _WAVE)):
        unknown = parallel_map(partial(_unknown, slots), wave)
        if (needed := 2 * count + sum(len(keys) for keys, *_ in unknown)) >= len(slots):
            old, slots = slots, np.zeros((1 << needed.bit_length(), 2), np.uint64)
            _move(old, slots)
        for (keys, places, spelled, is_short), (_, part) in zip(unknown, wave, strict=True):
            numbers, is_new = np.empty(len(keys), np.int32), np.zeros(len(keys), bool)
            count, is_exact = _enter(keys, slots, count, numbers, is_new), is_exact and is_short
            part[places] = numbers
            names.append(spelled.filter(is_new))
    distinct = pa.concat_arrays(names)

    def is_spelled(piece: Piece) -> bool:
        return all(distinct.take(row).equals(x) for x, row in zip(*piece, strict=True))

    return (codes, distinct) if is_exact or all(parallel_map(is_spelled, pieces)) else None


def _unknown(slots: Ints, piece: Piece) -> tuple[Ints, tuple[Ints, Ints], Any, bool]:
    """Number the known cells. Gives the others' keys, places and text, and if keys are exact."""
    batch, codes = piece
    keys = np.empty(codes.shape, np.uint64)
    longest = max(_keys(*_words(x), row) for x, row in zip(batch, keys, strict=True))
    for row, numbers in zip(keys, codes, strict=True):
        _look_up(row, slots, numbers)
    columns, rows = np.divmod(np.flatnonzero(codes < 0), len(batch))
    spelled = pa.concat_arrays([x.take(rows[columns == j]) for j, x in enumerate(batch)])
    order = rows.argsort(kind="stable")
    places = columns[order], rows[order]
    return keys[places], places, spelled.take(order), longest <= 8


def _words(cells: Any) -> tuple[Ints, Ints]:
    """Where each cell starts, and the eight bytes from every place on."""
    offsets = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)
    text = np.frombuffer(cells.buffers()[2], np.uint8)
    is_padded = len(text) >= offsets[-1] + 8
    return offsets, words(text if is_padded else np.pad(text[: offsets[-1]], (0, 8)))


@compiled
def _keys(offsets: Ints, words: Ints, keys: Ints) -> int:
    """Up to eight bytes are their own key, and more are hashed. Gives the greatest length."""
    longest = 0
    for i in range(len(keys)):
        at, end, key = np.int64(offsets[i]), offsets[i + 1], np.uint64(0)
        longest = max(longest, end - at)
        while end - at > 8:
            key, at = _mixed(key ^ words[np.uint64(at)]), at + 8
        half = np.uint64(4 * (end - at))  # since a shift by all 64 bits is undefined
        keys[i] = key ^ (words[np.uint64(at)] & ~(~np.uint64(0) << half << half))
    return longest


@compiled
def _look_up(keys: Ints, slots: Ints, numbers: Ints) -> None:
    for i in range(len(keys)):
        numbers[i] = np.int64(slots[_slot(keys, i, slots), _NUMBER]) - 1


@compiled
def _enter(keys: Ints, slots: Ints, count: int, numbers: Ints, is_new: Ints) -> int:
    for i in range(len(keys)):
        slot = _slot(keys, i, slots)
        if not slots[slot, _NUMBER]:
            count, is_new[i] = count + 1, True
            slots[slot, _KEY], slots[slot, _NUMBER] = keys[i], count
        numbers[i] = np.int64(slots[slot, _NUMBER]) - 1
    return count


@compiled
def _move(old: Ints, slots: Ints) -> None:
    for i in range(len(old)):
        if old[i, _NUMBER]:
            slot = _slot(old[:, _KEY], i, slots)
            slots[slot, _KEY], slots[slot, _NUMBER] = old[i, _KEY], old[i, _NUMBER]


@inlined
def _slot(keys: Ints, i: int, slots: Ints) -> np.uint64:
    """The slot of a key, or the free one that is to hold it. That of a later key is fetched."""
    mask, later = np.uint64(len(slots) - 1), keys[np.uint64(min(i + _AHEAD, len(keys) - 1))]
    prefetch(np.uint64(slots.ctypes.data) + np.uint64(16) * (_mixed(later) & mask))
    slot = _mixed(keys[i]) & mask
    while slots[slot, _KEY] != keys[i] and slots[slot, _NUMBER]:
        slot = (slot + np.uint64(1)) & mask
    return slot


@inlined
def _mixed(key: np.uint64) -> np.uint64:
    key = (key ^ key >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return key ^ key >> np.uint64(32)
