"""Triangle listing in order of degree: counts by node, lists by edge, and ego-nets.

The ego-net of u is the graph on u's neighbours; its edges are u's triangles. Each edge is looked
for only from its end of lower degree, so all triangles together cost O(m^1.5), even with hubs.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._parallel import parallel_map
from neo_opt._types import Floats, Ints
from neo_opt.graph.rows import Rows, Span, row, spans

_READS_A_SPAN = 500_000


@dataclass(frozen=True, eq=False)
class EgoNets:
    """The ego-nets of a graph, built for one span of egos at a time.

    `upward` holds each edge once, in the row of its end with fewer neighbours.
    """

    graph: Rows
    upward: Rows

    @classmethod
    def of(cls, adjacency: sparse.csr_array) -> EgoNets:
        graph, degrees = Rows.of(adjacency), np.diff(adjacency.indptr)
        rank = np.empty(len(degrees), np.int32)
        rank[np.argsort(degrees, kind="stable")] = np.arange(len(degrees))
        return cls(graph, graph.select(np.repeat(rank, degrees) < rank[adjacency.indices]))

    def spans(self) -> list[Span]:
        """All egos, in spans of similar cost whose ego-nets fit the processor's cache."""
        n = len(self.graph.indptr) - 1
        return spans(_reads(self.graph, self.upward, (0, n)), max(_READS_A_SPAN, n // 2))

    def union(self, span: Span) -> Rows:
        """The ego-nets side by side as one graph. Its nodes are the entries of the egos' rows."""
        return Rows.pattern(*_symmetrised(*_upward_union(self.graph, self.upward, span)))

    def weights(self) -> Floats:
        """The total weight of the edges in each ego-net: the ego's triangles, if weights are 1."""
        weigh = partial(_weights, self.graph, self.upward)
        return np.concatenate(parallel_map(weigh, self.spans()))

    def edge_neighbourhoods(self) -> tuple[Ints, Rows]:
        """The two ends of each edge, and a sorted row of those ends and their common neighbours."""
        downward = Rows.of(self.upward.matrix().T.tocsr())
        gather = partial(_neighbourhoods, self.graph, downward)
        sizes, nodes = map(np.concatenate, zip(*parallel_map(gather, self.spans()), strict=True))
        ends = np.column_stack(downward.matrix().tocoo().coords)
        return ends, Rows.pattern(np.cumsum(np.append(0, sizes)), nodes)


@compiled
def _reads(graph: Rows, upward: Rows, span: Span) -> Ints:
    """The running total, from 0, of the entries that building each ego-net reads."""
    totals = np.zeros(span[1] - span[0] + 1, np.int64)
    for i in range(span[1] - span[0]):
        totals[i + 1] = totals[i]
        for v in row(graph, span[0] + i):
            totals[i + 1] += 1 + np.int64(upward.indptr[v + 1] - upward.indptr[v])
    return totals


@compiled
def _upward_union(graph: Rows, upward: Rows, span: Span) -> tuple[Ints, Ints]:
    """CSR arrays with each edge of `EgoNets.union` in one direction."""
    offset = np.int64(graph.indptr[span[0]])
    indptr = np.zeros(graph.indptr[span[1]] - offset + 1, np.uint32)
    indices = np.empty(_reads(graph, upward, span)[-1], np.uint32)
    # One more than each neighbour's number. Numbers only rise, so old ones need no clearing.
    mark = np.zeros(len(graph.indptr), np.uint32)
    count = 0
    for u in range(span[0], span[1]):
        first = graph.indptr[u] - offset
        for i, v in enumerate(row(graph, u)):
            mark[v] = first + i + 1
        for i, v in enumerate(row(graph, u)):
            for w in row(upward, v):
                indices[count] = mark[w] - 1  # avoids a branch: kept only if count rises
                count += mark[w] > first
            indptr[first + i + 1] = count
    return indptr, indices[:count]


@compiled
def _symmetrised(starts: Ints, targets: Ints) -> tuple[Ints, Ints]:
    n = len(starts) - 1
    # Entry i + 1 first marks where row i begins, and moves to its end as the row is filled.
    indptr, indices = np.zeros(n + 2, np.uint32), np.empty(2 * len(targets), np.uint32)
    for j in targets:
        indptr[j + 2] += 1
    for i in range(n):
        indptr[i + 2] += indptr[i + 1] + starts[i + 1] - starts[i]
    for i in range(n):
        own = np.int64(indptr[i + 1])
        for j in targets[starts[i] : starts[i + 1]]:
            indices[own], indices[indptr[j + 1]] = j, i
            own += 1
            indptr[j + 1] += 1
        indptr[i + 1] = own
    return indptr[: n + 1], indices


@compiled
def _weights(graph: Rows, upward: Rows, span: Span) -> Floats:
    totals, ego = np.zeros(span[1] - span[0]), np.full(len(graph.indptr), -1, np.int32)
    for u in range(span[0], span[1]):
        for v in row(graph, u):
            ego[v] = u
        for v in row(graph, u):
            for p in range(upward.indptr[v], upward.indptr[v + 1]):
                if ego[upward.indices[p]] == u:
                    totals[u - span[0]] += upward.weights[p] if len(upward.weights) else 1.0
    return totals


@compiled
def _neighbourhoods(graph: Rows, downward: Rows, span: Span) -> tuple[Ints, Ints]:
    """For the downward edges of a span: the sizes of their neighbourhoods, and these end to end."""
    edges = downward.indices[downward.indptr[span[0]] : downward.indptr[span[1]]]
    room = np.int64(1)
    for v in edges:
        room += 1 + np.int64(graph.indptr[v + 1] - graph.indptr[v])
    sizes, nodes = np.empty(len(edges), np.int64), np.empty(room, np.uint32)
    ego = np.full(len(graph.indptr), -1, np.int32)
    edge = count = 0
    for u in range(span[0], span[1]):
        ego[u] = u
        for v in row(graph, u):
            ego[v] = u
        for v in row(downward, u):
            start = count
            for w in row(graph, v):
                nodes[count] = w
                count += ego[w] == u
            place = count  # v is not in its own row, so it is sorted in
            while place > start and nodes[place - 1] > v:
                nodes[place] = nodes[place - 1]
                place -= 1
            nodes[place] = v
            count += 1
            sizes[edge] = count - start
            edge += 1
    return sizes, nodes[:count].copy()
