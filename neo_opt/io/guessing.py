"""The rules that tell an edge list, an adjacency matrix, triples and points apart."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from neo_opt._types import Labels
from neo_opt.errors import FileFormatError
from neo_opt.io import cells, vocabulary
from neo_opt.io.edge_lists import ends
from neo_opt.io.grid import Grid
from neo_opt.io.options import option
from neo_opt.io.source import Source
from neo_opt.io.tables import Table, row_labels

_EDGE_SUFFIXES = (".edges", ".edge", ".edgelist", ".el", ".ncol")


def named_kind(grid: Grid) -> str | None:
    """What the file's name or header says that it holds."""
    for kind, named in {"edges": vocabulary.edge_ends, "triples": vocabulary.triple_ends}.items():
        pair = named(grid.names)
        if pair and all(holds_ids(grid, j) for j in pair):
            return kind
    return "edges" if grid.source.suffix in _EDGE_SUFFIXES else None


def holds_ids(grid: Grid, j: int) -> bool:
    """Whether a column holds words or whole numbers, which can name nodes."""
    column = grid.columns[j]
    if column.dtype.kind == "i" or grid.is_text(j):
        return True
    sample = cells.numbers(column[:1000].tolist(), True) if column.dtype == object else column
    return not (np.nan_to_num(sample) % 1).any()


def square(grid: Grid) -> Table | None:
    """The grid as a square matrix of numbers, if it is one, with the names on its sides."""
    first = grid.width - grid.height
    if first not in (0, 1) or any(grid.is_text(j) for j in range(first, grid.width)):
        return None
    names = grid.names and tuple(cells.labels(grid.names[first:]))
    labels: Labels
    if first == 0:
        labels = names if names and len(set(names)) == grid.height else range(grid.height)
        order = list(range(grid.height))
    elif len(set(grid.columns[0].tolist())) < grid.height or not (names or grid.is_text(0)):
        return None
    else:
        labels = row_labels(grid, 0)
        if names and set(names) != set(labels):
            _refuse_misspelled(grid.source, labels, names)
            return None
        column = {name: j for j, name in enumerate(names or labels, 1)}
        order = [column[label] for label in labels]
    return Table(np.column_stack([grid.numbers(j) for j in order]), labels, labels)


def square_kind(source: Source, matrix: Table) -> str | None:
    """ "adjacency" for a matrix that can hardly be anything else, and None for points."""
    values, (n, d) = matrix.values, matrix.values.shape
    if n != d:
        return None
    entries = values[values != 0] if isinstance(values, np.ndarray) else values.data
    is_symmetric = abs(values - values.T).max() <= 1e-6 * abs(entries).max(initial=0)
    is_hollow, is_binary = not values.diagonal().any(), bool((entries == 1).all())
    if n <= 3 and not (is_symmetric and is_hollow):
        return None
    if is_hollow and len(entries) == n * (n - 1) and not is_binary and n > 3:
        raise ambiguous(
            source, "a square matrix of weights, or of distances", "adjacency", "points"
        )
    if is_hollow or is_binary or (sparse.issparse(values) and (entries >= 0).all()):
        return "adjacency"
    if is_symmetric:
        raise ambiguous(
            source, "a symmetric matrix with a diagonal", "kernel", "adjacency", "points"
        )
    return None


def columns_kind(grid: Grid) -> str:
    """ "edges" or "points", for a grid that neither its header nor its shape gives away."""
    if grid.width < 2 or vocabulary.are_coordinates(grid.names):
        return "points"
    pair = ends(grid)
    if not all(holds_ids(grid, j) for j in pair):
        return "points"
    is_text = [grid.is_text(j) for j in pair]
    if any(is_text):
        return _worded_kind(grid, pair, is_text)
    if grid.width > 5 or any(grid.floats(j).min() < 0 for j in pair):
        return "points"
    if grid.names and vocabulary.means(vocabulary.NAME, grid.names[pair[0]]) and grid.width > 2:
        return "points"
    (source, target), labels = grid.numbered(*pair)
    n, m = len(labels), grid.height
    is_linked = n <= 1.25 * m + 1 and np.count_nonzero(source == target) <= max(m / 5, 1)
    is_plain = all(
        grid.columns[j].dtype.kind == "i" or "." not in str(grid.spelled(j)[0]) for j in pair
    )
    if is_linked and is_plain and grid.names is None and grid.width <= 3:
        return "edges"
    is_counted = isinstance(labels[-1], int) and labels[-1] <= n and n > 10
    in_both = np.count_nonzero(np.bincount(source, minlength=n) * np.bincount(target, minlength=n))
    if is_linked and is_counted and in_both >= n / 4:
        return "edges"
    if not is_plain or (grid.width > 3 and (grid.names or not is_linked)):
        return "points"
    raise ambiguous(grid.source, "a table of whole numbers", "edges", "points")


def is_triples(grid: Grid) -> bool:
    """Whether lines without a telling header are entries: ids that recur, in pairs that do not."""
    if not 2 <= grid.width <= 4 or vocabulary.are_coordinates(grid.names):
        return False
    pair = ends(grid)
    if not all(holds_ids(grid, j) for j in pair):
        return False
    ((rows,), names), ((columns,), others) = (grid.numbered(j) for j in pair)
    entries = len(np.unique(rows.astype(np.int64) * len(others) + columns))
    return max(len(names), len(others)) < grid.height and entries >= 0.95 * grid.height


def ambiguous(source: Source, what: str, *kinds: str) -> FileFormatError:
    choices = " or ".join(option("read_as", kind) for kind in kinds)
    return source.error(f"{what} can be read in several ways; choose with {choices}")


def _refuse_misspelled(source: Source, rows: Labels, columns: Labels) -> None:
    """Sides that share most of their names are meant to share all."""
    shared = {str(row).casefold() for row in rows} & {str(name).casefold() for name in columns}
    if isinstance(rows[0], str) and len(shared) > max(len(rows) / 2, 2):
        stray = next(row for row in rows if row not in columns)
        raise source.error(
            f"the row {stray!r} of this square matrix has no column of that name; correct it, or "
            f"pass {option('read_as', 'points')}"
        )


def _worded_kind(grid: Grid, pair: tuple[int, int], is_text: list[bool]) -> str:
    """Names that recur are nodes. Distinct names beside numbers are those of points."""
    height = min(grid.height, 200_000)
    first, second = (set(map(str, grid.columns[j][:height].tolist())) for j in pair)
    if (all(is_text) and grid.width == 2) or first & second:
        return "edges"
    if len(first) == height or (grid.width > 4 and not all(is_text)):
        return "points"
    if all(is_text) and len(second) < height and grid.width <= 4:
        return "edges"
    raise ambiguous(grid.source, "a table with names that recur", "edges", "triples", "points")
