"""Numbers for the names in millions of cells, by a hash table that all cores read at once.

PyArrow's dictionary encoding gives the same result, but waits for memory at every cell.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from neo_opt._compiled import compiled, inlined
from neo_opt._parallel import parallel_map
from neo_opt._types import Ints

_KEY, _NUMBER = range(2)  # of a slot; numbers count from 1 there, so that 0 marks it as free
_ODD = np.uint64(0x9E3779B97F4A7C15)
_BLOCK = 256
_WAVE = 8


def by_hashing(columns: Sequence[Any]) -> tuple[Ints, Any] | None:
    """The number of each cell, and the distinct cells; None if two of these share a key."""
    batches = pa.table({str(j): cells for j, cells in enumerate(columns)}).to_batches(1 << 18)
    codes = np.empty((len(columns), len(columns[0])), np.int32)
    ends = np.cumsum([len(batch) for batch in batches])
    pieces = list(zip(batches, np.split(codes, ends[:-1], axis=1), strict=True))
    slots, count, names = np.zeros((1, 2), np.uint64), 0, []
    # Known names are looked up side by side. The few new ones are then entered in order.
    for start in range(0, len(pieces), _WAVE):
        wave = pieces[start : start + _WAVE]
        unknown = parallel_map(partial(_unknown, slots), wave)
        if (needed := 2 * count + sum(len(keys) for keys, *_ in unknown)) >= len(slots):
            old, slots = slots, np.zeros((1 << needed.bit_length(), 2), np.uint64)
            _move(old, slots)
        for (keys, places, spelled), (_, part) in zip(unknown, wave, strict=True):
            numbers, is_new = np.empty(len(keys), np.int32), np.zeros(len(keys), bool)
            count = _enter(keys, slots, count, numbers, is_new)
            part[places] = numbers
            names.append(spelled.filter(is_new))
    distinct = pa.concat_arrays(names)
    is_hashed = any(
        parallel_map(lambda cells: pc.max(pc.binary_length(cells)).as_py() > 8, columns)
    )
    is_right = parallel_map(lambda piece: _spells(distinct, *piece), pieces * is_hashed)
    return (codes, distinct) if all(is_right) else None


def _unknown(slots: Ints, piece: tuple[Any, Ints]) -> tuple[Ints, tuple[Ints, Ints], Any]:
    """Number the known cells of a piece. Gives the key, place and spelling of the others."""
    batch, codes = piece
    keys = np.empty(codes.shape, np.uint64)
    for j, cells in enumerate(batch.columns):
        offsets = _offsets(cells)
        text = np.frombuffer(cells.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]
        padded = np.concatenate([text, np.zeros(9, np.uint8)])
        _keys(offsets, np.ndarray(len(text) + 2, "<u8", padded, strides=(1,)), keys[j])
        _look_up(keys[j], slots, codes[j])
    missed = np.flatnonzero(codes < 0)
    columns, rows = np.divmod(missed, len(batch))
    order = rows.argsort(kind="stable")
    places = columns[order], rows[order]
    return keys[places], places, pa.concat_arrays(batch.columns).take(missed[order])


def _offsets(cells: Any) -> Ints:
    return np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)


def _spells(distinct: Any, batch: Any, codes: Ints) -> bool:
    return all(distinct.take(row).equals(batch[j]) for j, row in enumerate(codes))


@compiled
def _keys(offsets: Ints, words: Ints, keys: Ints) -> None:
    """Up to eight bytes are their own key. `words` has the eight bytes from each place on."""
    for i in range(len(keys)):
        at, end, key = offsets[i] - offsets[0], offsets[i + 1] - offsets[0], np.uint64(0)
        while end - at > 8:
            key, at = _mixed(key ^ words[np.uint64(at)]), at + 8
        half = np.uint64(4 * (end - at))  # since a shift by all 64 bits is undefined
        keys[i] = key ^ (words[np.uint64(at)] & ~(~np.uint64(0) << half << half))


@compiled
def _look_up(keys: Ints, slots: Ints, numbers: Ints) -> None:
    for first in range(0, len(keys), _BLOCK):
        block = range(first, min(first + _BLOCK, len(keys)))
        # Loads that wait on no branch overlap, and bring what is needed next into the cache.
        for i in block:
            numbers[i] = slots[_home(keys[i], slots), _NUMBER]
        for i in block:
            if numbers[i]:
                numbers[i] = slots[_slot(keys[i], slots), _NUMBER]
            numbers[i] -= 1


@compiled
def _enter(keys: Ints, slots: Ints, count: int, numbers: Ints, is_new: Ints) -> int:
    for i in range(len(keys)):
        slot = _slot(keys[i], slots)
        if not slots[slot, _NUMBER]:
            count, is_new[i] = count + 1, True
            slots[slot, _KEY], slots[slot, _NUMBER] = keys[i], count
        numbers[i] = np.int64(slots[slot, _NUMBER]) - 1
    return count


@compiled
def _move(old: Ints, slots: Ints) -> None:
    for i in range(len(old)):
        if old[i, _NUMBER]:
            slot = _slot(old[i, _KEY], slots)
            slots[slot, _KEY], slots[slot, _NUMBER] = old[i, _KEY], old[i, _NUMBER]


@inlined
def _slot(key: np.uint64, slots: Ints) -> np.uint64:
    """The slot of a key, or the free one that is to hold it."""
    slot = _home(key, slots)
    while slots[slot, _KEY] != key and slots[slot, _NUMBER]:
        slot = (slot + np.uint64(1)) & np.uint64(len(slots) - 1)
    return slot


@inlined
def _home(key: np.uint64, slots: Ints) -> np.uint64:
    return _mixed(key) & np.uint64(len(slots) - 1)


@inlined
def _mixed(key: np.uint64) -> np.uint64:
    key = (key ^ key >> np.uint64(31)) * _ODD
    return key ^ key >> np.uint64(32)
