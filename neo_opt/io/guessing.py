"""The rules that tell an edge list, an adjacency matrix, triples and points apart."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from neo_opt._types import Labels
from neo_opt.errors import FileFormatError
from neo_opt.graph.edges import column_order
from neo_opt.io import cells, vocabulary
from neo_opt.io.edge_lists import is_bipartite
from neo_opt.io.grid import Grid
from neo_opt.io.options import option
from neo_opt.io.roles import ends
from neo_opt.io.source import Source
from neo_opt.io.tables import Table, row_labels, table

_EDGE_SUFFIXES = (".edges", ".edge", ".edgelist", ".el", ".ncol")


def kind_of(grid: Grid, kinds: Sequence[str], expect_triples: bool) -> str:
    """Which of `kinds` a grid holds."""
    if len(kinds) == 1:
        return kinds[0]
    is_listed = grid.width <= 3 and grid.width != grid.height and grid.truth is None
    is_listed = (is_listed and not sparse.issparse(grid.matrix)) or bool(grid.options.ends)
    if grid.names is None and grid.matrix is not None and not (is_listed and "edges" in kinds):
        matrix = square(grid) if "points" in kinds and "adjacency" in kinds else None
        is_graph = "points" not in kinds or (matrix and square_kind(grid.source, matrix))
        return "adjacency" if is_graph else "points"
    named = _named_kind(grid)
    if "edges" not in kinds and "adjacency" not in kinds:
        is_named = named == "triples" or grid.options.ends or is_bipartite(grid)
        is_triples = is_named or (expect_triples and (named or _is_triples(grid)))
        return "triples" if is_triples and "triples" in kinds else "points"
    if named in kinds:
        return str(named)
    matrix = None if named else square(grid)
    if "points" in kinds:
        shaped = matrix and square_kind(grid.source, matrix)
        return shaped or (_columns_kind(grid) if "edges" in kinds else "points")
    if matrix and (grid.height > 3 or square_kind(grid.source, matrix)):
        return "adjacency"
    if not all(map(grid.holds_ids, ends(grid))):
        reason = "its first columns hold fractions, which name no nodes"
    elif named == "triples" and grid.names and "row" not in grid.names:
        reason = "its columns name two kinds of thing, whose ids may clash"
    elif grid.width > 5 and not (grid.height > 1 and any(map(grid.is_text, ends(grid)))):
        reason = f"it has {grid.height:,} row(s) of {grid.width:,} fields"
    else:
        return "edges"
    raise grid.source.error(
        f"this is no edge list and no square matrix: {reason}; if it is an edge list, pass "
        f"{option('read_as', 'edges')}"
    )


def square(grid: Grid) -> Table | None:
    """The grid as a square matrix of numbers, if it is one, with the names on its sides."""
    first, n = grid.width - grid.height, grid.height
    if grid.matrix is not None:
        return None if first else table(grid)
    if first != 1:
        _refuse_misnamed(grid)
    is_indexed = first == 0 and grid.names and not grid.names[0]
    if first not in (0, 1) or is_indexed or any(map(grid.is_text, range(first, grid.width))):
        return None
    names = grid.names and tuple(cells.labels(grid.names[first:]))
    labels: Labels = names if names and len(set(names)) == n else range(n)
    order = None
    if first:
        if grid.count_distinct(0) < n or not (names or grid.is_text(0)):
            return None
        rows = row_labels(grid, 0)
        order = column_order(rows, names or rows)
        # pandas and R number a side that has no names, under an empty corner.
        is_cornered = grid.names and n > 1 and vocabulary.means(vocabulary.NAME, grid.names[0])
        if order or (is_cornered and vocabulary.are_positions(labels)):
            labels = rows
        elif not (is_cornered and vocabulary.are_positions(rows) and _is_hollow(grid)):
            _refuse_misnamed(grid)
            return None
    columns = [grid.numbers(first + j) for j in order or range(n)]
    return Table(np.column_stack(columns), labels, labels)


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


def _columns_kind(grid: Grid) -> str:
    """ "edges" or "points", for a grid that neither its header nor its shape gives away."""
    if grid.width < 2 or vocabulary.are_coordinates(grid.names):
        return "points"
    pair = ends(grid)
    if not all(map(grid.holds_ids, pair)):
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
    is_plain = not any("." in grid.cell(0, j) for j in pair)
    if is_linked and is_plain and grid.names is None and grid.width <= 3:
        return "edges"
    is_counted = isinstance(labels[-1], int) and labels[-1] <= n and n > 10
    in_both = np.count_nonzero(np.bincount(source, minlength=n) * np.bincount(target, minlength=n))
    if is_linked and is_counted and in_both >= n / 4:
        return "edges"
    if not is_plain or (grid.width > 3 and (grid.names or not is_linked)):
        return "points"
    raise ambiguous(grid.source, "a table of whole numbers", "edges", "points")


def _is_triples(grid: Grid) -> bool:
    """Whether lines without a telling header are entries: ids that recur, in pairs that do not."""
    if not 2 <= grid.width <= 4 or vocabulary.are_coordinates(grid.names):
        return False
    pair = ends(grid)
    if not all(map(grid.holds_ids, pair)):
        return False
    ((rows,), names), ((columns,), others) = map(grid.numbered, pair)
    entries = len(np.unique(rows.astype(np.int64) * len(others) + columns))
    return max(len(names), len(others)) < grid.height and entries >= 0.95 * grid.height


def ambiguous(source: Source, what: str, *kinds: str) -> FileFormatError:
    choices = " or ".join(option("read_as", kind) for kind in kinds)
    return source.error(f"{what} can be read in several ways; choose with {choices}")


def _named_kind(grid: Grid) -> str | None:
    """What the options, the file's name or its header say that it holds."""
    for kind, named in {"edges": vocabulary.edge_ends, "triples": vocabulary.triple_ends}.items():
        if (pair := named(grid.names)) and all(map(grid.holds_ids, pair)):
            return "edges" if grid.options.ends else kind
    is_stated = grid.options.ends or grid.source.suffix in _EDGE_SUFFIXES or is_bipartite(grid)
    return "edges" if is_stated else None


def _is_hollow(grid: Grid) -> bool:
    return all(cells.number(grid.cell(j, j + 1)) == 0 for j in range(grid.height))


def _refuse_misnamed(grid: Grid) -> None:
    """Sides that share most of their names are meant to share all."""
    if not grid.names or grid.width < 4 or grid.height > 2 * grid.width or grid.is_text(1):
        return
    rows, columns = grid.sample(0, grid.height), grid.names[1:]
    shared = set(map(str.casefold, rows)) & set(map(str.casefold, columns))
    if len(shared) > max(len(rows) / 2, 2) and (grid.is_text(0) or not grid.names[0]):
        stray = next((i for i, name in enumerate(rows) if name not in columns), None)
        if stray is not None and (grid.is_text(0) or not rows[stray].isdecimal()):
            raise grid.error(
                stray,
                f"the row {rows[stray]!r} of this square matrix has no column of that name; "
                f"correct it, or pass {option('read_as', 'points')}",
            )


def _worded_kind(grid: Grid, pair: tuple[int, int], is_text: list[bool]) -> str:
    """Names that recur are nodes. Distinct names beside numbers are those of points."""
    height = min(grid.height, 200_000)
    first, second = (set(grid.sample(j, height)) for j in pair)
    if (all(is_text) and grid.width == 2) or first & second:
        return "edges"
    if len(first) == height or (grid.width > 4 and not all(is_text)):
        return "points"
    if all(is_text) and len(second) < height and grid.width <= 4:
        return "edges"
    raise ambiguous(grid.source, "a table with names that recur", "edges", "triples", "points")
