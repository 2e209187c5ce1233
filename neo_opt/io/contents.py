"""From a file in any format to the edges or the table that it holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt.errors import warn
from neo_opt.graph.core import Graph
from neo_opt.graph.edges import Edges, as_edges
from neo_opt.io import edge_lists, first_line, guessing
from neo_opt.io.formats import format_of
from neo_opt.io.formats.attributed import Network
from neo_opt.io.formats.delimited import Sheet
from neo_opt.io.grid import Grid
from neo_opt.io.options import GRAPH_KINDS, TABLE_KINDS, option
from neo_opt.io.source import Source
from neo_opt.io.tables import Table, row_labels, table, triples_table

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

    def summary(self, sizes: str) -> str:
        """The line that tells the user how the file was read."""
        return "; ".join([f"read as {self.description}: {sizes}", *self.source.noted()])

    def table(self) -> Table:
        assert isinstance(self.data, Table)
        return replace(self.data, notes=self.source.noted())

    def links(self) -> Edges:
        """The edges, with their directions unless the file says that they have none."""
        assert isinstance(self.data, Edges)
        return self.data if self.states_direction else replace(self.data, directed=True)

    def graph(self) -> Graph:
        assert isinstance(self.data, Edges)
        with self.source.named_in_errors():
            graph = Graph.of(self.data)
        if not self.states_direction and _is_partly_mutual(self.data, graph):
            warn(
                "some edges are listed in both directions and others in one, as in a directed "
                "graph; it was symmetrised"
            )
        return replace(graph, notes=self.source.noted())


def read(source: Source, kinds: Sequence[str], *, expect_triples: bool = False) -> Reading:
    """Read a file as one of `kinds`: the one that the options name, or else by the rules."""
    if source.options.read_as is not None:
        kinds = [_checks.choice("read_as", source.options.read_as, kinds)]
    with source.named_in_errors():
        reading = _reading(source, *contents(source), kinds, expect_triples)
    data, is_graph = reading.data, isinstance(reading.data, Edges)
    if not set(kinds) & set(GRAPH_KINDS if is_graph else TABLE_KINDS):
        holds, wanted = ("a graph", "a table") if is_graph else ("a table", "a graph")
        raise source.error(f"the file holds {holds} ({reading.description}), not {wanted}")
    if source.options.ends is not None and reading.kind not in ("edges", "triples"):
        raise source.error(f"{option('ends')} does not apply to {reading.description}")
    if isinstance(data, Edges) and source.options.weight is False:
        # Whatever is listed is an edge, but a zero in a matrix is not.
        weight = np.sign(data.weight) if reading.kind == "adjacency" else np.ones(len(data.weight))
        return replace(reading, data=replace(data, weight=weight))
    return reading


def contents(source: Source) -> tuple[str, Any]:
    """The name of a file's format, and what its reader gives."""
    format = format_of(source)
    if format.read is None:
        raise source.error(f"this is {format.name}, which is not supported; save the data as CSV")
    return format.name, format.read(source)


def _reading(
    source: Source, format: str, held: Any, kinds: Sequence[str], expect_triples: bool
) -> Reading:
    match held:
        case Network():
            return Reading(source, format, held.edges())
        case Edges():
            return Reading(source, format, held, format not in ("SIF", "an adjacency list"))
        case Sheet():
            return _of_grid(*first_line.resolved(held.grid(), kinds), expect_triples)
        case Grid() if format != "a partition":
            return _of_grid(held, ["points"] if held.declared.read_as else kinds, expect_triples)
    raise source.error(f"this is {format}, which is read only as clusters")


def _of_grid(grid: Grid, kinds: Sequence[str], expect_triples: bool) -> Reading:
    source, kind = grid.source, guessing.kind_of(grid, kinds, expect_triples)
    if kind == "edges":
        directed = edge_lists.stated_direction(grid)
        edges = edge_lists.edge_list(grid, directed=bool(directed))
        return Reading(source, kind, edges, states_direction=directed is not None)
    if kind in ("triples", "points"):
        return Reading(source, kind, table(grid) if kind == "points" else triples_table(grid))
    if kind == "adjacency" and grid.matrix is not None and grid.height == grid.width:
        A, labels = grid.matrix, row_labels(grid, None)
        if grid.first and sparse.issparse(A):  # Matrix Market lists edges, which may recur
            return Reading(source, kind, Edges(A.row, A.col, A.data, labels, directed=True))
        return Reading(source, kind, replace(as_edges(A), labels=labels))
    if (matrix := guessing.square(grid)) is None:
        raise source.error(
            f"{_DESCRIPTIONS[kind]} must be square, with the same names on both sides; found "
            f"{grid.height:,} rows of {grid.width:,} fields"
        )
    if kind == "kernel":
        return Reading(source, kind, matrix)
    return Reading(source, kind, replace(as_edges(matrix.values), labels=matrix.labels))


def _is_partly_mutual(edges: Edges, graph: Graph) -> bool:
    """Whether over a tenth of the edges are listed both ways, and over a tenth are not."""
    if len(edges.weight) < 1.1 * graph.n_edges:
        return False
    links = (edges.source != edges.target) & (edges.weight > 0)
    keys = np.sort((edges.source.astype(np.int64) * len(edges.labels) + edges.target)[links])
    return 1.1 < int(np.count_nonzero(np.diff(keys)) + 1) / graph.n_edges < 1.9
