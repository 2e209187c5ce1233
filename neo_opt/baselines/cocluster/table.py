"""What is co-clustered: a labelled matrix, which a bipartite graph is too."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from neo_opt import _checks
from neo_opt._types import Bools, Labels, Matrix
from neo_opt.errors import InputError, warn
from neo_opt.graph.core import Graph
from neo_opt.graph.edges import is_graph
from neo_opt.model.cover import Cover
from neo_opt.model.problem import in_row_order

Names = Iterable[Hashable] | None


class Axis(NamedTuple):
    """The labels of one side: all that were given, and those that are clustered."""

    given: Labels
    kept: Labels

    @property
    def names(self) -> Labels | None:
        """The labels, unless they only number the positions."""
        return None if isinstance(self.given, range) else self.given

    def of_kept(self, values: Any) -> Any:
        """The entries of the rows that are clustered, out of one for each row that was given."""
        values = in_row_order(values, self.names)
        if self.kept is self.given or np.shape(values)[:1] != (len(self.given),):
            return values
        kept = set(self.kept)
        return np.asarray(values)[[label in kept for label in self.given]]


def as_table(X: Any, row_labels: Names, column_labels: Names) -> tuple[Matrix, Axis, Axis]:
    """The matrix of a table or of a bipartite graph, which loses its isolated nodes."""
    if is_graph(X):
        return _from_graph(X, row_labels, column_labels)
    matrix, rows = _checks.matrix("X", X)
    if row_labels is not None:
        rows = _checks.labels(row_labels, matrix.shape[0])
    if column_labels is None:
        column_labels = _checks.headings(X)[1]
    columns = _checks.labels(column_labels, matrix.shape[1])
    return matrix, Axis(rows, rows), Axis(columns, columns)


def _from_graph(given: Any, row_labels: Names, column_labels: Names) -> tuple[Matrix, Axis, Axis]:
    graph = Graph.of(given)
    if row_labels is not None:
        is_row = _among(graph, row_labels, "row_labels")
    elif column_labels is not None:
        is_row = ~_among(graph, column_labels, "column_labels")
    else:
        marks = _marks(given)
        is_row = _two_colours(graph) if marks is None else marks
    source, target = graph.adjacency.nonzero()
    if (inside := is_row[source] == is_row[target]).any():
        edge = graph.labels[source[inside][0]], graph.labels[target[inside][0]]
        raise InputError(
            f"the graph must be bipartite, but the edge {edge!r} joins two nodes of one side; "
            "to co-cluster any graph with itself, pass its adjacency matrix"
        )
    linked = graph.degrees > 0
    if isolated := np.count_nonzero(~linked):
        warn(f"{isolated:,} isolated node(s) stay unassigned and outside the budgets")
    rows, columns = (
        Axis(tuple(compress(graph.labels, side)), tuple(compress(graph.labels, side & linked)))
        for side in (is_row, ~is_row)
    )
    return graph.adjacency[is_row & linked][:, ~is_row & linked], rows, columns


def _among(graph: Graph, names: Iterable[Hashable], argument: str) -> Bools:
    try:
        return Cover.from_clusters([names], graph.labels).counts > 0
    except InputError as error:
        raise InputError(f"{argument} must name nodes of the graph: {error}") from None


def _marks(graph: Any) -> Bools | None:
    """The rows by NetworkX's attribute ``bipartite`` or igraph's ``type``, if all nodes have it."""
    marks = []
    if hasattr(graph, "is_multigraph"):
        marks = [mark for _, mark in graph.nodes(data="bipartite")]
    elif hasattr(graph, "vs") and "type" in graph.vs.attributes():
        marks = graph.vs["type"]
    if None in marks or len(set(marks)) != 2:
        return None
    return np.array(marks) == (0 if 0 in marks else marks[0])


def _two_colours(graph: Graph) -> Bools:
    """The nodes at an even distance from the first node of their component."""
    from scipy.sparse.csgraph import dijkstra

    firsts = np.unique(graph.components(), return_index=True)[1]
    if (parts := np.count_nonzero(graph.degrees[firsts])) > 1:
        warn(
            f"the graph has {parts:,} components and no marked sides, so the first node of each "
            "was taken for a row; name the rows with row_labels"
        )
    hops = dijkstra(graph.adjacency, indices=firsts, unweighted=True, min_only=True)
    return hops % 2 == 0
