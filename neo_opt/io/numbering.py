"""Numbers for the names in millions of cells, by a hash table of 64-bit keys.

PyArrow's dictionary encoding gives the same result, but waits for memory at every cell.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from neo_opt._compiled import compiled, inlined
from neo_opt._compiled.prefetching import prefetch
from neo_opt._parallel import parallel_map
from neo_opt._types import Ints
from neo_opt.io.buffers import wrapped
from neo_opt.io.scanning import words

_KEY, _NUMBER = range(2)  # of a slot; numbers count from 1 there, so that 0 marks it as free
_ROWS, _AHEAD = 1 << 17, 32


def coded(columns: Sequence[Any]) -> tuple[Ints, Any] | None:
    """The number of each cell, and the distinct cells; None if two of these share a key."""
    batches = pa.Table.from_arrays(list(columns), [""] * len(columns)).to_batches(_ROWS)
    codes = np.empty((len(columns), len(columns[0])), np.int32)
    parts = np.split(codes, np.cumsum(list(map(len, batches)))[:-1], axis=1)
    slots, count, names, longest = np.zeros((1, 2), np.uint64), 0, [], 0
    for batch, part in zip(batches, parts, strict=True):
        if (needed := 3 * count // 2 + part.size) >= len(slots):
            old, slots = slots, np.zeros((1 << needed.bit_length(), 2), np.uint64)
            _move(old, slots)
        stacked, keys = pa.concat_arrays(batch.columns), np.empty(part.shape, np.uint64)
        offsets, text = map(np.frombuffer, stacked.buffers()[1:], (np.int32, np.uint8))
        longest = max(longest, _keys(offsets, words(np.pad(text, (0, 8))), keys.ravel()))
        firsts = np.empty(part.size, np.int64)
        count += (new := _enter(keys, slots, count, part, firsts))
        names.append(stacked.take(wrapped(firsts[:new])))
    distinct = pa.concat_arrays(names)

    def is_spelled(i: int) -> bool:
        pairs = zip(batches[i].columns, parts[i], strict=True)
        return all(distinct.take(wrapped(row)).equals(cells) for cells, row in pairs)

    is_sure = longest <= 8 or all(parallel_map(is_spelled, range(len(parts))))
    return (codes, distinct) if is_sure else None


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
def _enter(keys: Ints, slots: Ints, count: int, codes: Ints, firsts: Ints) -> int:
    """Number the keys row by row. Gives how many are new, whose places go to `firsts`."""
    (width, height), mask, new = keys.shape, np.uint64(len(slots) - 1), 0
    for i in range(height):
        for j in range(width):
            later = _mixed(keys[j, np.uint64(min(i + _AHEAD, height - 1))]) & mask
            prefetch(np.uint64(slots.ctypes.data) + np.uint64(16) * later)
            slot = _slot(keys[j, i], slots)
            if not slots[slot, _NUMBER]:
                firsts[new], new = j * height + i, new + 1
                slots[slot, _KEY], slots[slot, _NUMBER] = keys[j, i], count + new
            codes[j, i] = np.int64(slots[slot, _NUMBER]) - 1
    return new


@compiled
def _move(old: Ints, slots: Ints) -> None:
    for i in range(len(old)):
        if old[i, _NUMBER]:
            slot = _slot(old[i, _KEY], slots)
            slots[slot, _KEY], slots[slot, _NUMBER] = old[i, _KEY], old[i, _NUMBER]


@inlined
def _slot(key: np.uint64, slots: Ints) -> np.uint64:
    """The slot of a key, or the free one that is to hold it."""
    mask = np.uint64(len(slots) - 1)
    slot = _mixed(key) & mask
    while slots[slot, _KEY] != key and slots[slot, _NUMBER]:
        slot = (slot + np.uint64(1)) & mask
    return slot


@inlined
def _mixed(key: np.uint64) -> np.uint64:
    key = (key ^ key >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return key ^ key >> np.uint64(32)
