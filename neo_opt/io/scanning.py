"""A compiled cut of plain lines, as nearly all in a large file are. It declines any other.

The parsers of PyArrow and pandas take twice as long, and read the name 007 as the number 7.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from neo_opt._compiled import compiled, inlined
from neo_opt._types import Ints
from neo_opt.io.buffers import wrapped

_DIGIT, _LETTER, _BLANK, _SEPARATOR, _QUOTE, _END = range(6)
_ZERO, _RETURN, _NEWLINE = b"0\r\n"


def scan(lines: memoryview, separator: str, quote: str, width: int) -> list[Any] | None:
    """The columns of some lines: as integers if plainly so, or else as text."""
    text = np.concatenate([np.frombuffer(lines, np.uint8), np.full(8, _NEWLINE, np.uint8)])
    kinds = np.full(256, _LETTER, np.uint8)
    for kind, marks in enumerate(("0123456789", "", " \t", separator.strip(" "), quote, "\r\n")):
        kinds[list(marks.encode())] = kind
    cut = np.empty((3, width, np.count_nonzero(text == _NEWLINE)), np.int32)
    are_texts = np.zeros(width, bool)
    gap = _BLANK if separator == " " else _SEPARATOR
    if (rows := _cut(text, kinds, gap, cut[0], cut[1], cut[2], are_texts)) < 0:
        return None
    return [
        _texts(text, starts, lengths) if is_text else wrapped(values.copy())
        for is_text, starts, lengths, values in zip(are_texts, *cut[:, :, :rows], strict=True)
    ]


def words(text: np.ndarray) -> Ints:
    """The eight bytes from each place of a text on, the last seven places aside."""
    return np.ndarray(len(text) - 7, "<u8", text, strides=(1,))


def _texts(text: np.ndarray, starts: Ints, lengths: Ints) -> Any:
    offsets, letters = map(pa.allocate_buffer, (4 * len(starts) + 4, int(lengths.sum()) + 8))
    into = np.frombuffer(offsets, np.int32), words(np.frombuffer(letters, np.uint8))
    _gather(words(text), starts, lengths, *into)
    return pa.StringArray.from_buffers(len(starts), offsets, letters)


@compiled
def _cut(
    text: Ints, kinds: Ints, gap: int, starts: Ints, lengths: Ints, values: Ints, texts: Ints
) -> int:
    """The number of rows, or −1. The last newline ends every inner loop."""
    one, at, row = np.uint64(1), np.uint64(0), 0
    while at < len(text):
        if kinds[text[at]] == _END or kinds[text[at]] == _BLANK:
            at += one
            continue
        filled = np.int64(0)
        for j in range(len(texts)):
            start, value, seen = at, np.int64(0), _DIGIT
            while np.uint8(text[at] - _ZERO) < 10:
                value = 10 * value + (np.int64(text[at]) - _ZERO)
                at += one
            length = np.int64(at - start)
            if not length or (kinds[text[at]] != gap and kinds[text[at]] != _END):
                start, length, at, seen = _field(text, kinds, start, gap)
                if length < 0:
                    return -1
                value = np.int64(0)
                for place in range(length * (seen == _DIGIT)):
                    value = 10 * value + (np.int64(text[start + np.uint64(place)]) - _ZERO)
            if seen or not 0 < length < 10 or (length > 1 and text[start] == _ZERO):
                texts[j] = True
            starts[j, row], lengths[j, row], values[j, row] = start, length, value
            filled += length
            if kinds[text[at]] == gap:
                at += one
            elif j + 1 < len(texts):
                return -1
        while kinds[text[at]] == _BLANK or kinds[text[at]] == _SEPARATOR:
            at += one
        at += np.uint64(text[at] == _RETURN)
        if not filled or text[at] != _NEWLINE:
            return -1
        row += 1
    return row


@inlined
def _field(text: Ints, kinds: Ints, at: np.uint64, gap: int) -> tuple[Any, Any, Any, Any]:
    """Any field but bare digits: its start, its length or −1, its end, and its kinds of byte."""
    one, seen = np.uint64(1), np.int64(0)
    while kinds[text[at]] == _BLANK:
        at += one
    is_quoted = kinds[text[at]] == _QUOTE
    start = at = at + np.uint64(is_quoted)
    stop = _QUOTE if is_quoted else gap
    while kinds[text[at]] < stop:
        seen |= np.int64(kinds[text[at]])
        at += one
    is_padded = seen > _LETTER and (kinds[text[start]] == _BLANK or kinds[text[at - one]] == _BLANK)
    is_odd = (
        is_padded or is_quoted != (kinds[text[at]] == _QUOTE) or (gap == _BLANK and at == start)
    )
    return start, -1 if is_odd else np.int64(at - start), at + np.uint64(is_quoted), seen


@compiled
def _gather(text: Ints, starts: Ints, lengths: Ints, offsets: Ints, letters: Ints) -> None:
    offsets[0] = end = 0
    for i in range(len(starts)):
        for place in range(0, lengths[i], 8):
            letters[np.uint64(end + place)] = text[np.uint64(starts[i] + place)]
        offsets[i + 1] = end = end + lengths[i]
