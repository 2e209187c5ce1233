"""Edge lists: which columns are the ends, and which the weight."""

from __future__ import annotations

import re
from itertools import compress

import numpy as np

from neo_opt._types import Bools
from neo_opt.errors import warn
from neo_opt.graph.edges import Edges
from neo_opt.io import cells, vocabulary
from neo_opt.io.grid import Grid
from neo_opt.io.options import option
from neo_opt.io.source import listed

# Whole numbers in this range are seconds since 1970, from 1980 to 2100.
_TIMES = 3e8, 4.1e9
# More names than these were not typed by a person.
_TYPED_NAMES = 20_000


def ends(grid: Grid) -> tuple[int, int]:
    """The columns so named, or else the first two, past any row numbers that pandas wrote."""
    if grid.width < 2:
        raise grid.error(0, "an edge needs two ends, but the lines have one field")
    first = int(grid.width > 2 and grid.names is not None and grid.names[0] == "")
    named = vocabulary.edge_ends(grid.names) or vocabulary.triple_ends(grid.names)
    return named or (first, first + 1 + _has_relation(grid, first))


def _has_relation(grid: Grid, first: int) -> bool:
    """Whether lines read "node relation node", as Cytoscape's SIF and knowledge graphs do."""
    if grid.width < first + 3 or not grid.is_text(first + 1):
        return False
    one, middle, other = (set(grid.columns[first + j][:1000].tolist()) for j in range(3))
    return len(middle) < len(one & other) and not middle & (one | other)


def weight_column(grid: Grid) -> int | None:
    """The column chosen or named as the weight; without a header, a third column of numbers."""
    if (chosen := grid.source.options.weight) is not None:
        return None if chosen is False else grid.find(chosen)
    taken = ends(grid)
    others = [j for j in range(grid.width) if j not in taken]
    if grid.names is None:
        if 2 not in others or grid.is_text(2):
            return None
        third = grid.columns[2]
        if third.dtype.kind == "i" and _TIMES[0] < third.min() <= third.max() < _TIMES[1]:
            warn(f"column 3 looks like times; to use it as weights, pass {option('weight', '3')}")
            return None
        return 2
    numeric = [j for j in others if not grid.is_text(j)]
    for pattern, among in (("weights?", others), (vocabulary.WEIGHT, numeric)):
        if named := [j for j in among if vocabulary.means(pattern, grid.names[j])]:
            return named[0]
    if unused := [j for j in numeric if not vocabulary.means(vocabulary.NO_WEIGHT, grid.names[j])]:
        name = grid.names[unused[0]]
        warn(f"column {name!r} is not used; to make it the weight, pass {option('weight', name)}")
    return None


def stated_direction(grid: Grid) -> bool | None:
    """Whether a comment, as in the files of SNAP and KONECT, calls the graph directed."""
    stated = re.search(r"(?im)^\W*(?:(directed graph|asym)|undirected graph|sym)\b", grid.preamble)
    return None if stated is None else stated[1] is not None


def edge_list(grid: Grid, *, directed: bool) -> Edges:
    _check_complete(grid)
    (source, target), labels = grid.numbered(*ends(grid))
    column = weight_column(grid)
    weight = np.broadcast_to(1.0, grid.height) if column is None else grid.floats(column)
    if column is not None and (bad := ~(np.isfinite(weight) & (weight >= 0))).any():
        row = int(bad.argmax())
        raise grid.error(
            row,
            f"the edge ({labels[source[row]]!r}, {labels[target[row]]!r}) has the weight "
            f"{str(grid.spelled(column)[row])!r}; weights must be finite numbers, not negative "
            "and without thousands separators",
        )
    if column is not None and (zeros := grid.height - np.count_nonzero(weight)):
        line = grid.line(int(weight.argmin()))
        warn(f"{zeros:,} line(s) have the weight 0 and so are no edges, first line {line}")
    edges = Edges(source, target, weight, labels, directed)
    is_open = grid.names is None and grid.source.options.header is None and column is None
    if is_open and grid.height >= 10 and (_begins_with_counts(edges) or _begins_with_words(edges)):
        first = labels[source[0]], labels[target[0]]
        warn(
            f"line {grid.line(0)}, {first!r}, was taken for a header; if it is an edge, pass "
            "header=False (--no-header)"
        )
        kept = np.zeros(len(labels), dtype=bool)
        kept[source[1:]] = kept[target[1:]] = True
        edges = induced(edges.select(np.arange(grid.height) > 0), kept)
    if isinstance(edges.labels[0], str) and len(labels) <= _TYPED_NAMES:
        _warn_of_slips(list(map(str, edges.labels)))
    return edges


def induced(edges: Edges, kept: Bools) -> Edges:
    """The edges among the marked nodes."""
    inner, position = edges.select(kept[edges.source] & kept[edges.target]), np.cumsum(kept) - 1
    labels = tuple(compress(edges.labels, kept))
    return Edges(
        position[inner.source], position[inner.target], inner.weight, labels, edges.directed
    )


def _check_complete(grid: Grid) -> None:
    """SNAP's comment counts the lines. Half as many are the same edges, each listed once."""
    stated = re.search(r"(?im)^\W*nodes: *\d+,?\s+edges: *(\d+)", grid.preamble)
    if stated and grid.height < (m := int(stated[1])) and not m <= 2 * grid.height <= 1.01 * m:
        raise grid.error(
            grid.height - 1,
            f"the file is truncated: it ends after {grid.height:,} of the {m:,} edges that its "
            "comment states; if that is meant, delete the comment",
        )


def _warn_of_slips(names: list[str]) -> None:
    if pair := cells.lookalikes(names):
        warn(f"{pair[0]!r} and {pair[1]!r} are two nodes; if they are one, spell them alike")
    words = [name for name in names if not cells.is_number(name)]
    if 0 < 25 * len(words) < len(names):
        warn(f"the nodes are numbers but for {listed(words, 3)}, which may be a mistake")


def _begins_with_counts(edges: Edges) -> bool:
    """Whether the first line holds the numbers of nodes and of further lines."""
    labels, last = edges.labels, len(edges.labels) - 1
    n, m = labels[edges.source[0]], labels[edges.target[0]]
    if not (m == labels[last] == len(edges.source) - 1 and n in (last, last - 1)):
        return False
    return last not in edges.source and last not in edges.target[1:]


def _begins_with_words(edges: Edges) -> bool:
    """Whether the first line is the only pair of names that is linked to nothing else."""
    first = edges.source[0], edges.target[0]
    is_linked = (node in end[1:] for node in first for end in (edges.source, edges.target))
    if not isinstance(edges.labels[0], str) or any(is_linked):
        return False
    degrees = np.bincount(np.concatenate([edges.source, edges.target]))
    alone = (degrees[edges.source] == 1) & (degrees[edges.target] == 1)
    return bool(alone[0]) and not alone[1:].any()
