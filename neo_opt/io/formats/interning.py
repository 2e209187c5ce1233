"""Numbers for the names in a huge file, so that only the distinct ones become Python strings."""

import re
from collections.abc import Sequence

import numpy as np

from neo_opt._compiled import compiled, inlined
from neo_opt._types import Bools, Ints
from neo_opt.io.cells import Coded
from neo_opt.io.formats.fields import Dialect
from neo_opt.io.formats.scanning import stops

# A slot of the hash table holds a name's hash, its number, and its place among the spellings.
# The spellings begin with a newline, so the place 0 marks a slot as free.
_HASH, _NUMBER, _PLACE = range(3)
_NEWLINE = ord("\n")
_BLOCK = 256


def coded(
    texts: Sequence[np.ndarray], starts: Sequence[Sequence[Ints]], dialect: Dialect
) -> list[Coded] | None:
    """Columns that share their names, from where these start in each piece of text.

    None if a name may be a comment or part of a quotation.
    """
    names = Names(stops(dialect.separator), sum(map(len, texts)))
    ends = np.cumsum([len(columns[0]) for columns in starts])
    codes = np.empty((ends[-1], len(starts[0])), np.int32)
    for text, columns, rows in zip(texts, starts, np.split(codes, ends[:-1]), strict=True):
        np.stack(columns, axis=1, out=rows)
        names.number(text, rows.ravel())
    lines, quote = names.text(), dialect.quote
    if ("#" in lines or "%" in lines) and re.search(r"(^|\s)[#%]", lines):
        return None
    if quote in lines:  # the blank marks "a" as one with a, once both are stripped
        lines = re.sub(f"(?m)^ *{quote}([^{quote}\n]*){quote}$", r"\1 ", lines)
    distinct = lines.split("\n")
    if quote in lines or not all(map(str.strip, distinct)):
        return None
    return [Coded(codes, distinct, j) for j in range(codes.shape[1])]


class Names:
    """Names in the order of their first appearance, of at most `room` bytes in all."""

    def __init__(self, stops: Bools, room: int) -> None:
        self.stops, self.count, self.used = stops, 0, 1
        self.slots = np.zeros((1, 3), np.int32)
        self.spellings = np.empty(room + 2, np.uint8)
        self.spellings[0] = _NEWLINE

    def number(self, text: np.ndarray, starts: Ints) -> None:
        """Replace the place in `text` where each name starts with its number."""
        if (needed := 2 * self.count + len(starts)) >= len(self.slots):
            old, self.slots = self.slots, np.zeros((1 << needed.bit_length(), 3), np.int32)
            _move(old, self.slots)
        self.count, self.used = _number(
            text, self.stops, starts, self.slots, self.spellings, self.count, self.used
        )

    def text(self) -> str:
        """The names, a line each."""
        return self.spellings[1 : self.used - 1].tobytes().decode()


@compiled
def _number(
    text: Ints, stops: Bools, starts: Ints, slots: Ints, spellings: Ints, count: int, used: int
) -> tuple[int, int]:
    mask, work = len(slots) - 1, np.empty((3, _BLOCK), np.int64)
    hashes, lengths, fetched = work[0], work[1], work[2]
    for first in range(0, len(starts), _BLOCK):
        block = starts[first : first + _BLOCK]
        for i in range(len(block)):
            hashes[i], lengths[i] = _hash(text, stops, block[i])
        # Loads that wait on no branch overlap, and bring what is needed next into the cache.
        for i in range(len(block)):
            fetched[i] = spellings[np.uint64(slots[np.uint64(hashes[i] & mask), _PLACE])]
        for i in range(len(block)):
            start, length = block[i], lengths[i]
            slot = _find(text, start, length, hashes[i], slots, spellings)
            if not slots[slot, _PLACE]:
                slots[slot, _HASH], slots[slot, _NUMBER] = hashes[i], count
                slots[slot, _PLACE] = used
                for offset in range(length):
                    spellings[used + offset] = text[start + offset]
                spellings[used + length] = _NEWLINE
                count, used = count + 1, used + length + 1
            block[i] = slots[slot, _NUMBER]
    return count, used


@inlined
def _hash(text: Ints, stops: Bools, start: int) -> tuple[int, int]:
    """31 bits of hash, and the length."""
    at, state = np.uint64(start), np.uint64(0)
    while not stops[text[at]]:
        state = state * np.uint64(257) + np.uint64(text[at])
        at += np.uint64(1)
    state = (state ^ state >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64(state >> np.uint64(33))), int(np.int64(at)) - start


@inlined
def _find(text: Ints, start: int, length: int, hashed: int, slots: Ints, spellings: Ints) -> int:
    """The slot of a name, or the free one that is to hold it."""
    slot = hashed & (len(slots) - 1)
    while slots[slot, _PLACE]:
        place = slots[slot, _PLACE]
        if slots[slot, _HASH] == hashed and _is_spelled(text, start, length, spellings, place):
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@inlined
def _is_spelled(text: Ints, start: int, length: int, spellings: Ints, place: int) -> bool:
    for offset in range(length):
        if text[np.uint64(start + offset)] != spellings[np.uint64(place + offset)]:
            return False
    return spellings[np.uint64(place + length)] == _NEWLINE


@compiled
def _move(old: Ints, slots: Ints) -> None:
    mask = len(slots) - 1
    for taken in range(len(old)):
        if old[taken, _PLACE]:
            slot = old[taken, _HASH] & mask
            while slots[slot, _PLACE]:
                slot = (slot + 1) & mask
            for part in range(3):
                slots[slot, part] = old[taken, part]
