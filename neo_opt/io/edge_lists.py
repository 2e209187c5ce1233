"""Edge lists."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from neo_opt._types import Ints, Labels
from neo_opt.errors import warn
from neo_opt.graph.edges import Edges
from neo_opt.io import cells, roles
from neo_opt.io.grid import Grid
from neo_opt.io.options import option
from neo_opt.io.source import listed

# Names are checked for typing slips only up to this many; more come from a program.
_TYPED_NAMES = 20_000


def stated_direction(grid: Grid) -> bool | None:
    """Whether a comment, as in the files of SNAP and KONECT, calls the graph directed."""
    pattern = r"(?im)^[^\w\n]*(?:(directed graph|asym)|undirected graph|sym|bip)\b"
    stated = re.search(pattern, grid.preamble)
    return None if stated is None else stated[1] is not None


def is_bipartite(grid: Grid) -> bool:
    """Whether KONECT's comment says that each end is numbered on its own."""
    return re.search(r"(?im)^[^\w\n]*bip\b", grid.preamble) is not None


def edge_list(grid: Grid, *, directed: bool) -> Edges:
    _check_complete(grid)
    pair, column = roles.of_edges(grid)
    (source, target), labels = _sides(grid, pair) if is_bipartite(grid) else grid.numbered(*pair)
    weight = np.broadcast_to(1.0, grid.height) if column is None else grid.floats(column)
    if column is not None and (bad := ~(np.isfinite(weight) & (weight >= 0))).any():
        row = int(bad.argmax())
        raise grid.error(
            row,
            f"the edge ({labels[source[row]]!r}, {labels[target[row]]!r}) has the weight "
            f"{grid.cell(row, column)!r}; weights must be finite numbers, not negative "
            "and without thousands separators",
        )
    if column is not None and (zeros := grid.height - np.count_nonzero(weight)):
        line = grid.line(int(weight.argmin()))
        warn(f"{zeros:,} line(s) have the weight 0 and so are no edges, first line {line}")
    edges = Edges(source, target, weight, labels, directed)
    is_open = grid.names is None and grid.source.options.header is None and column is None
    if is_open and grid.height >= 10 and _begins_with_words(edges):
        grid.source.warn(
            f"line {grid.line(0)}, {labels[:2]!r}, was taken for a header",
            "if it is an edge, pass header=False (--no-header)",
        )
        edges = edges.induced(np.arange(len(labels)) > 1)
    if isinstance(edges.labels[0], str) and len(labels) <= _TYPED_NAMES:
        _check_names(grid, list(map(str, edges.labels)))
    return edges


def _sides(grid: Grid, pair: tuple[int, int]) -> tuple[Ints, Labels]:
    (source, left), (target, right) = map(grid.numbered, pair)
    grid.source.notes.append("it is bipartite, with the nodes L1, ... and R1, ...")
    labels = *(f"L{name}" for name in left), *(f"R{name}" for name in right)
    return np.concatenate([source, target + len(left)]), labels


def _check_complete(grid: Grid) -> None:
    """SNAP's comment counts the lines. Half as many are the same edges, each listed once."""
    stated = re.search(r"(?im)^[^\w\n]*nodes: *\d+,?\s+edges: *(\d+)", grid.preamble)
    if stated and grid.height < (m := int(stated[1])) and not m <= 2 * grid.height <= 1.01 * m:
        raise grid.error(
            grid.height - 1,
            f"the file is truncated: it ends after {grid.height:,} of the {m:,} edges that its "
            "comment states; if that is meant, delete the comment",
        )


def _check_names(grid: Grid, names: list[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if (len(key) > 3 or key.isdecimal()) and seen.setdefault(key, name) != name:
            warn(f"{seen[key]!r} and {name!r} are two nodes; if they are one, spell them alike")
            break
    words = [name for name in names if not cells.is_number(name)]
    if 0 < 25 * len(words) < len(names):
        warn(f"the nodes are numbers but for {listed(words, 3)}, which may be a mistake")
    cut = [name for name in names if re.search(r"^[^(\[]*[)\]]|[(\[][^)\]]*$|\d:$", name)]
    if 3 * len(cut) > len(names) and grid.options.read_as is None:
        fault = f"nodes such as {cut[0]!r} seem cut out of brackets or lists"
        raise grid.source.error(f"{fault}; quote them, or pass {option('read_as', 'edges')}")


def _begins_with_words(edges: Edges) -> bool:
    """Whether the first line is the only pair of names that is linked to nothing else."""
    ends = edges.source, edges.target
    if not isinstance(edges.labels[0], str) or any(end[1:].min() < 2 for end in ends):
        return False
    degrees = np.bincount(np.concatenate(ends))
    alone = (degrees[edges.source] == 1) & (degrees[edges.target] == 1)
    return bool(alone[0]) and not alone[1:].any()
