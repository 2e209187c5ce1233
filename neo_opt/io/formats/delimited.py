"""Delimited text. A large file goes to pandas in pieces, on all cores."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice, pairwise
from typing import Any

import numpy as np

from neo_opt._parallel import parallel_map
from neo_opt._types import Ints
from neo_opt.errors import warn
from neo_opt.io import cells, vocabulary
from neo_opt.io.formats.fields import BLANKS, Dialect, Row
from neo_opt.io.formats.layout import SAMPLE_ROWS, Layout, without_margins
from neo_opt.io.grid import Grid
from neo_opt.io.source import Source

# A file this small is read line by line sooner than pandas is imported.
SMALL_BYTES = 1 << 18
# And one this large repays the import of Numba; with names, one an eighth as large.
HUGE_BYTES = 1 << 26
PIECE_BYTES = 1 << 21


def read_grid(source: Source) -> Grid:
    """The columns of an edge list, a CSV file or the like."""
    data = _plain(source.utf8)
    head = _head(data, SAMPLE_ROWS)
    dialect = Dialect.sniff(head)
    is_small = len(data) <= SMALL_BYTES
    rows = list(dialect.rows(source, data.decode() if is_small else head))
    layout = Layout.sniff(source, rows)
    first = rows[layout.skipped]
    above = head.split("\n")[: first.line - 1]
    _warn_of_hidden_rows(data, dialect, layout.width, rows[max(layout.skipped - 1, 0)].line)
    if is_small:
        grid = layout.grid(source, rows)
    else:
        start = sum(len(line.encode()) + 1 for line in above)
        # The last digit of a fraction is slow to get right, and only points are worth it.
        exact = layout.width > 4 or any(re.search(r"\d\.\d", cell) for cell in first.fields[:2])
        kinds = [] if exact else _kinds(rows[layout.skipped :], layout.width)
        kinds *= len(data) >= HUGE_BYTES / (8 if str in kinds else 1)
        grid = _Body(source, data, dialect, layout, _pieces(data, start), exact, kinds).grid()
    names = grid.names or _commented_header(above, grid.width)
    grid = replace(grid, names=names, preamble="\n".join(above), separator=dialect.separator)
    return without_margins(grid)


def _plain(data: bytes) -> bytes:
    """With NetworkX's ``{'weight': 2}`` as a column of weights, and MovieLens's ``::`` as tabs."""
    head = data[:10_000]
    if re.search(rb"(?m)^[^#%\n]+[ \t,;]\{('.*)?\}\r?$", head):
        weight = rb"(?m)\{.*'(?:weight|value)': (?:np\.\w+\()?([^,})]+).*\}(?=\r?$)"
        data, weighted = re.subn(weight, rb"\1", data)
        return re.sub(rb"(?m)([ \t,;])\{.*\}(?=\r?$)", rb"\g<1>1" if weighted else b"", data)
    return data.replace(b"::", b"\t") if re.match(rb"\d+::\d+::", head) else data


def _head(data: bytes, rows: int) -> str:
    """The text up to the end of so many lines of data."""
    lines = re.finditer(rb"(?m)^[ \t,;]*[^#%\s,;].*\n", data)
    last = next(islice(lines, rows, None), None)
    return data[: _record_end(data, 0, last.end() - 1) if last else len(data)].decode()


def _warn_of_hidden_rows(data: bytes, dialect: Dialect, width: int, top: int) -> None:
    """A row that begins with a hashtag or with #N/A passes for a comment."""
    start = len(b"".join(islice(io.BytesIO(data), top)))
    if dialect.separator == BLANKS or data.find(b"#", start) < 0:
        return
    mark = re.escape(dialect.separator)
    row = re.compile(rf"(?m)^#[^\s#{mark}]+({mark}[^\n{mark}]*){{{width - 1}}}$".encode())
    if found := row.search(data, start):
        line = data.count(b"\n", 0, found.start()) + 1
        warn(f"line {line} was taken for a comment; if it is data, put its first field in quotes")


def _commented_header(above: list[str], width: int) -> list[str] | None:
    """The header that SNAP and `numpy.savetxt` write as a comment, if its names are known."""
    line = above[-1].lstrip("#% \t").replace('"', "") if above else ""
    names = re.split(r"[\s,;]+", line.strip())
    is_known = vocabulary.edge_ends(names) or vocabulary.are_coordinates(names)
    return names if is_known and len(names) == width else None


def _kinds(rows: list[Row], width: int) -> list[type]:
    """What `scan` would find in each column of these rows; nothing if it would decline them."""
    if any(len(row.fields) != width for row in rows):
        return []
    kinds: list[type] = []
    for column in zip(*(row.fields for row in rows), strict=True):
        if any(map(cells.is_word, column)):
            kinds.append(str)
        elif all(re.fullmatch(r"[0-9]+(\.[0-9]*)?", cell) for cell in column):
            kinds.append(float if "." in "".join(column) else int)
        else:
            return []
    return kinds


def _pieces(data: bytes, start: int) -> list[slice]:
    cuts = [start]
    while cuts[-1] < len(data):
        cuts.append(_record_end(data, cuts[-1], cuts[-1] + PIECE_BYTES))
    return [slice(*ends) for ends in pairwise(cuts)]


def _record_end(data: bytes, start: int, near: int) -> int:
    """The first end of a line from `near` on that is outside quotes, if one is close by."""
    first = end = data.find(b"\n", near) + 1 or len(data)
    quotes = data.count(b'"', start, end) if data.find(b'"', start, end) >= 0 else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return end
        start, end = end, data.find(b"\n", end) + 1 or len(data)
        quotes += data.count(b'"', start, end)
    return first


@dataclass(frozen=True)
class _Body:
    """The rows of a large file. A piece that is at all irregular is read line by line."""

    source: Source
    data: bytes
    dialect: Dialect
    layout: Layout
    pieces: list[slice]
    exact: bool
    kinds: list[type]

    def grid(self) -> Grid:
        if str in self.kinds and (named := self._named()):
            return named
        parsed = parallel_map(self._typed, self.pieces)
        is_plain = all(plain for _, plain in parsed)
        line = partial(self._line, np.cumsum([len(columns[0]) for columns, _ in parsed]))

        @cache
        def text() -> list[np.ndarray]:
            pieces = parallel_map(lambda piece: self._columns(piece, as_text=True), self.pieces)
            return [np.concatenate(parts) for parts in zip(*pieces, strict=True)]

        def joined(j: int) -> np.ndarray:
            parts = [columns[j] for columns, _ in parsed if len(columns[j])]
            kinds = {part.dtype.kind for part in parts}
            return np.concatenate(parts) if kinds <= {"i", "f"} or kinds == {"O"} else text()[j]

        def spelled(j: int) -> np.ndarray:
            kind = columns[j].dtype.kind
            return columns[j] if kind == "O" or (kind == "i" and is_plain) else text()[j]

        columns = parallel_map(joined, range(self.layout.width))
        parsed.clear()
        return Grid(self.source, self.layout.names, columns, spelled, line)

    def _named(self) -> Grid | None:
        """The grid with its names as `Coded` columns, if every piece is regular."""
        from neo_opt.io.formats.interning import coded

        scanned: list[Any] = parallel_map(self._scanned, self.pieces)
        if any(piece is None for piece in scanned):
            return None
        texts, heights = (
            list(map(self._bytes, self.pieces)),
            np.cumsum([len(p[0]) for p in scanned]),
        )
        columns: list[Any] = []
        while (j := len(columns)) < len(self.kinds):
            if self.kinds[j] is not str:
                columns.append(np.concatenate([piece[j] for piece in scanned]))
                continue
            width = 2 if j == 0 and self.kinds[:2] == [str, str] else 1  # the ends of an edge
            if not (
                names := coded(texts, [piece[j : j + width] for piece in scanned], self.dialect)
            ):
                return None
            columns += names

        def spelled(j: int) -> Any:
            if self.kinds[j] is not float:
                return columns[j]
            return np.concatenate([self._columns(piece, as_text=True)[j] for piece in self.pieces])

        return Grid(self.source, self.layout.names, columns, spelled, partial(self._line, heights))

    def _scanned(self, piece: slice) -> list[np.ndarray] | None:
        from neo_opt.io.formats.scanning import scan

        return scan(self._bytes(piece), self.dialect.separator, self.kinds)

    def _bytes(self, piece: slice) -> np.ndarray:
        """With a newline at the end."""
        if piece.stop == len(self.data) and not self.data.endswith(b"\n"):
            return np.frombuffer(self.data[piece] + b"\n", np.uint8)
        return np.frombuffer(self.data, np.uint8)[piece]

    def _line(self, heights: Ints, row: int) -> int:
        """The line of a row, given the number of rows up to the end of each piece."""
        piece = int(np.searchsorted(heights, row, side="right"))
        row -= heights[piece - 1] if piece else 0
        return next(islice(self._rows(self.pieces[piece]), row, None)).line

    def _typed(self, piece: slice) -> tuple[list[np.ndarray], bool]:
        if self.kinds and str not in self.kinds and (columns := self._scanned(piece)):
            return columns, True
        columns = self._columns(piece, as_text=False)
        has_integers = any(column.dtype.kind == "i" for column in columns)
        return columns, not has_integers or _has_plain_integers(self.data, piece)

    def _columns(self, piece: slice, *, as_text: bool) -> list[np.ndarray]:
        columns = self._by_pandas(self.data[piece], as_text)
        if columns is not None:
            return columns
        text = self.layout.text(self.source, self._rows(piece))
        return [column if as_text else cells.typed(column) for column in text.T]

    def _by_pandas(self, text: bytes, as_text: bool) -> list[np.ndarray] | None:
        import pandas as pd

        if (b"#" in text or b"%" in text) and re.search(rb"(?m)^[ \t]*[#%]|[ \t][#%] ", text):
            return None
        rounds = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
        try:
            frame = pd.read_csv(
                io.BytesIO(text),
                sep=r"\s+" if self.dialect.separator == BLANKS else self.dialect.separator,
                quotechar=self.dialect.quote,
                skipinitialspace=self.dialect.quote.encode() in text,
                header=None,
                dtype=object if as_text else None,
                na_filter=False,
                low_memory=False,
                **({"float_precision": "round_trip"} if self.exact and rounds else {}),
            )
        except (ValueError, OverflowError):
            return None
        columns, width = [np.asarray(frame[j]) for j in frame], self.layout.width
        if len(columns) < width or any(c.dtype != object or any(c) for c in columns[width:]):
            return None
        if any(c.dtype == object and not isinstance(c[0], str) for c in columns):
            return None  # integers past 64 bits
        last = columns[width - 1]  # where pandas pads a short row with empty cells
        return None if last.dtype == object and not all(last) else columns[:width]

    def _rows(self, piece: slice) -> Iterator[Row]:
        first_line = self.data.count(b"\n", 0, piece.start) + 1
        return self.dialect.rows(self.source, self.data[piece].decode(), first_line)


def _has_plain_integers(data: bytes, piece: slice) -> bool:
    """Whether no field begins like 007 or +7, which as a label is not 7."""
    text = np.frombuffer(data, np.uint8)[max(piece.start - 1, 0) : piece.stop]
    is_digit = text - ord("0") < 10
    leads = (text[1:-1] == ord("0")) & is_digit[2:] & ~is_digit[:-2] & (text[:-2] != ord("."))
    signed = data.find(b"+", piece.start, piece.stop) >= 0 and re.search(
        rb"(?<![eE])\+", data[piece]
    )
    return not (signed or leads.any() or re.match(rb"0\d", data[piece.start : piece.start + 2]))
