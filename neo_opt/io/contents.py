"""From a file in any format to the edges or the table that it holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Floats
from neo_opt.errors import FileFormatError, warn
from neo_opt.graph.core import Graph
from neo_opt.graph.edges import Edges, as_edges
from neo_opt.io import edge_lists, guessing
from neo_opt.io.formats import arrays, attributed, numbered
from neo_opt.io.formats.arff import read_arff
from neo_opt.io.formats.delimited import read_grid
from neo_opt.io.formats.detection import format_of
from neo_opt.io.formats.layout import grid_of_rows
from neo_opt.io.formats.workbook import sheet_rows
from neo_opt.io.grid import Grid
from neo_opt.io.options import option
from neo_opt.io.source import Source
from neo_opt.io.tables import Table, array_table, table, triples_table

GRAPH_KINDS = ("edges", "adjacency", "metis")
TABLE_KINDS = ("points", "triples", "kernel")

_DESCRIPTIONS = {
    "edges": "an edge list",
    "adjacency": "an adjacency matrix",
    "points": "points",
    "triples": "(row, column, value) triples",
    "kernel": "a kernel matrix",
}


@dataclass(frozen=True)
class Reading:
    """What a file holds, and the `kind` of thing that it was read as."""

    source: Source
    kind: str
    data: Edges | Table
    states_direction: bool = True

    @property
    def description(self) -> str:
        return _DESCRIPTIONS.get(self.kind, self.kind)

    def table(self) -> Table:
        assert isinstance(self.data, Table)
        return self.data

    def links(self) -> Edges:
        """The edges, with their directions unless the file says that they have none."""
        assert isinstance(self.data, Edges)
        return self.data if self.states_direction else replace(self.data, directed=True)

    def graph(self) -> Graph:
        assert isinstance(self.data, Edges)
        with self.source.blamed():
            graph = Graph.of(self.data)
        if not self.states_direction and _is_partly_mutual(self.data, graph):
            warn(
                "some edges are listed in both directions and others in one, as in a directed "
                "graph; it was symmetrised"
            )
        return graph


def read(source: Source, kinds: Sequence[str], *, expect_triples: bool = False) -> Reading:
    """Read a file as one of `kinds`: the one that the options name, or else by the rules."""
    if source.options.read_as is not None:
        kinds = [_checks.choice("read_as", source.options.read_as, kinds)]
    with source.blamed():
        reading = _read(source, kinds, expect_triples)
    is_graph = isinstance(reading.data, Edges)
    if not set(kinds) & set(GRAPH_KINDS if is_graph else TABLE_KINDS):
        holds, wanted = ("a graph", "a table") if is_graph else ("a table", "a graph")
        raise source.error(f"the file holds {holds} ({reading.description}), not {wanted}")
    if isinstance(reading.data, Edges) and source.options.weight is False:
        return replace(reading, data=replace(reading.data, weight=_unit_weights(reading)))
    return reading


def _unit_weights(reading: Reading) -> Floats:
    """Whatever is listed is an edge, but a zero in a matrix is not."""
    weight = reading.links().weight
    return np.sign(weight) if reading.kind == "adjacency" else np.ones(len(weight))


def _read(source: Source, kinds: Sequence[str], expect_triples: bool) -> Reading:
    match format := format_of(source):
        case "GML" | "GraphML" | "GEXF":
            graph = attributed.network(source, format)
            return Reading(source, format, attributed.edges(source, graph))
        case "METIS":
            return Reading(source, format, numbered.metis(source))
        case "Pajek":
            return Reading(source, format, numbered.pajek(source))
        case "ARFF":
            return Reading(source, "points", read_arff(source))
        case "Matrix Market":
            return _of_array(source, kinds, arrays.matrix_market(source), first=1)
        case "NumPy":
            return _of_array(source, kinds, arrays.npy(source))
        case "NumPy arrays":
            return _of_array(source, kinds, *arrays.chosen(source, arrays.npz_variables(source)))
        case "MATLAB":
            return _of_array(source, kinds, *arrays.chosen(source, arrays.mat_variables(source)))
        case "Excel":
            return _of_grid(grid_of_rows(source, sheet_rows(source)), kinds, expect_triples)
        case "text":
            return _of_grid(read_grid(source), kinds, expect_triples)
    raise source.error(f"this is {format}, which is not supported; save the data as CSV")


def _of_array(
    source: Source, kinds: Sequence[str], matrix: Any, truth: Any = None, first: int = 0
) -> Reading:
    n, d = matrix.shape
    if not sparse.issparse(matrix) and n != d:
        could_be_edges = d <= 3 and truth is None and "edges" in kinds
        if could_be_edges or source.options.read_as in ("edges", "triples"):
            return _of_grid(Grid.of_array(source, matrix), kinds, expect_triples=False)
    if "points" not in kinds and "kernel" not in kinds:
        return _adjacency(source, matrix, range(first, first + n))
    points = array_table(source, matrix, truth, first)
    if "adjacency" in kinds and guessing.square_kind(source, points):
        return _adjacency(source, matrix, points.labels)
    return Reading(source, kinds[0] if len(kinds) == 1 else "points", points)


def _of_grid(grid: Grid, kinds: Sequence[str], expect_triples: bool) -> Reading:
    source = grid.source
    kind = kinds[0] if len(kinds) == 1 else _guess(grid, kinds, expect_triples)
    if kind == "edges":
        directed = edge_lists.stated_direction(grid)
        edges = edge_lists.edge_list(grid, directed=bool(directed))
        return Reading(source, kind, edges, states_direction=directed is not None)
    if kind == "triples":
        ends, value = edge_lists.ends(grid), edge_lists.weight_column(grid)
        return Reading(source, kind, triples_table(grid, ends, value))
    if kind == "points":
        return Reading(source, kind, table(grid))
    matrix = guessing.square(grid)
    if matrix is None:
        raise source.error(
            f"{_DESCRIPTIONS[kind]} must be square, with the same names on both sides; found "
            f"{grid.height:,} rows of {grid.width:,} fields"
        )
    if kind == "kernel":
        return Reading(source, kind, matrix)
    return _adjacency(source, matrix.values, matrix.labels)


def _guess(grid: Grid, kinds: Sequence[str], expect_triples: bool) -> str:
    named = guessing.named_kind(grid)
    if "edges" not in kinds:
        is_triples = named == "triples" or (expect_triples and (named or guessing.is_triples(grid)))
        return "triples" if is_triples else "points"
    if named in kinds:
        return str(named)
    matrix = None if named else guessing.square(grid)
    if "points" in kinds:
        shaped = matrix and guessing.square_kind(grid.source, matrix)
        return shaped or guessing.columns_kind(grid)
    if matrix and (grid.height > 3 or guessing.square_kind(grid.source, matrix)):
        return "adjacency"
    if not all(guessing.holds_ids(grid, j) for j in edge_lists.ends(grid)):
        raise _no_graph(grid, "its first columns hold fractions, which name no nodes")
    if named == "triples" and grid.names and "row" not in grid.names:
        raise _no_graph(grid, "its columns name two kinds of thing, whose ids may clash")
    has_names = grid.height > 1 and any(map(grid.is_text, edge_lists.ends(grid)))
    if grid.width > 5 and not has_names:
        raise _no_graph(grid, f"it has {grid.height:,} row(s) of {grid.width:,} fields")
    return "edges"


def _no_graph(grid: Grid, reason: str) -> FileFormatError:
    return grid.source.error(
        f"this is no edge list and no square matrix: {reason}; if it is an edge list, pass "
        f"{option('read_as', 'edges')}"
    )


def _adjacency(source: Source, matrix: Any, labels: Any) -> Reading:
    return Reading(source, "adjacency", replace(as_edges(matrix), labels=labels))


def _is_partly_mutual(edges: Edges, graph: Graph) -> bool:
    """Whether over a tenth of the edges are listed both ways, and over a tenth are not."""
    if len(edges.weight) < 1.1 * graph.n_edges:
        return False
    links = (edges.source != edges.target) & (edges.weight > 0)
    keys = np.sort((edges.source.astype(np.int64) * len(edges.labels) + edges.target)[links])
    return 1.1 < int(np.count_nonzero(np.diff(keys)) + 1) / graph.n_edges < 1.9
