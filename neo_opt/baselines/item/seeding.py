"""ITEM's seeding (Shang, Feng, Zhao and Fan).

Candidates are the edges of locally best reputation, strength and specificity (RSS). Seeds are
chosen among them greedily, by maximising the global information gain (MGIG).
"""

import heapq
from functools import partial

import numpy as np

from neo_opt._compiled import compiled
from neo_opt._parallel import parallel_map
from neo_opt._types import Floats, Ints
from neo_opt.baselines.item.corpus import Corpus
from neo_opt.graph.rows import Rows, Span, row

_BITS = 64


def node_hashes(n: int, rng: np.random.Generator) -> Ints:
    """64 random bits for each node."""
    return rng.integers(2**_BITS, size=n, dtype=np.uint64)


def fingerprints(corpus: Corpus, hashes: Ints) -> Ints:
    """The SimHash of each edge: bit by bit, the weighted vote of its terms' hashes."""
    simhashes = np.empty(len(corpus.ends), np.uint64)
    fill = partial(_simhash, corpus.documents, corpus.weights, hashes, simhashes)
    parallel_map(fill, corpus.spans)
    return simhashes


def rss(corpus: Corpus, simhashes: Ints) -> Floats:
    """Reputation × strength × specificity of each edge."""
    strength = (corpus.edge_orders + 1) / corpus.degrees[corpus.ends].max(axis=1)
    specificity = strength @ corpus.end_matrix / np.maximum(corpus.degrees, 1)
    reputation = _reputation(Rows.of(corpus.incidence), simhashes)
    return reputation * strength * specificity[corpus.ends].min(axis=1)


def candidates(corpus: Corpus, scores: Floats) -> Ints:
    """The edges that outscore all their incident edges. Of equals, the first wins."""
    best, first = np.zeros(len(corpus.degrees)), np.full(len(corpus.degrees), len(scores))
    nodes, doubled = corpus.ends.ravel(), np.repeat(scores, 2)
    np.maximum.at(best, nodes, doubled)
    leading = np.flatnonzero(doubled == best[nodes])
    np.minimum.at(first, nodes[leading], leading // 2)
    return np.flatnonzero(np.bincount(first)[: len(scores)] == 2)


def printed_threshold(corpus: Corpus) -> int:
    """The paper's rule: two more than the most popular order of an edge, 0 aside."""
    return 3 + int(np.bincount(corpus.edge_orders, minlength=2)[1:].argmax())


def automatic_threshold(corpus: Corpus) -> int:
    """The paper's rule with each clique counted once, so that no large one sets it alone.

    It is at most half the longest document, or a graph of equal cliques would have a single seed.
    """
    edges = np.bincount(corpus.edge_orders, minlength=2)[1:]
    sizes = 3 + np.arange(len(edges))
    return int(min(sizes[np.argmax(edges / (sizes * (sizes - 1)))], sizes[-1] // 2))


def mgig(corpus: Corpus, edges: Ints, threshold: int) -> Ints:
    """The seeds among these edges in order of choice. Each brings over `threshold` new nodes."""
    edges = edges[np.argsort(-corpus.edge_orders[edges], kind="stable")]
    starts = np.unique(-corpus.edge_orders[edges], return_index=True)[1]
    documents = Rows.of(corpus.matrix[edges])
    return edges[_choose(documents, np.append(starts, len(edges)), len(corpus.degrees), threshold)]


def committees(corpus: Corpus, seeds: Ints) -> Ints:
    """For each edge, the first seed that has both its ends in its neighbourhood, or −1."""
    around = corpus.matrix[seeds].T.tocsr()
    both = around[corpus.ends[:, 0]].multiply(around[corpus.ends[:, 1]])
    both.sort_indices()
    community, held = np.full(len(corpus.ends), -1, np.int32), np.diff(both.indptr) > 0
    community[held] = both.indices[both.indptr[:-1][held]]
    return community


@compiled
def _bit(word: np.uint64, place: int) -> np.int64:
    return np.int64(word >> np.uint64(place) & np.uint64(1))


@compiled
def _simhash(documents: Rows, weights: Floats, hashes: Ints, simhashes: Ints, span: Span) -> None:
    (starts, terms, _), votes = documents, np.empty(_BITS)
    for edge in range(span[0], span[1]):
        votes[:] = 0
        for t in range(starts[edge], starts[edge + 1]):
            weight, word = weights[terms[t]], hashes[terms[t]]
            for place in range(_BITS):
                votes[place] += weight if _bit(word, place) else -weight
        word = np.uint64(0)
        for place in range(_BITS):
            word |= np.uint64(votes[place] > 0) << np.uint64(place)
        simhashes[edge] = word


@compiled
def _reputation(incidence: Rows, simhashes: Ints) -> Ints:
    """Equation (2): the bits in which each edge agrees with its incident edges.

    Counting the ones of each bit at a node spares comparing its edges pair by pair.
    """
    agreements, ones = np.zeros(len(simhashes), np.int64), np.empty(_BITS, np.int64)
    for v in range(len(incidence.indptr) - 1):
        edges = row(incidence, v)
        ones[:] = 0
        for edge in edges:
            word = simhashes[edge]
            for place in range(_BITS):
                ones[place] += _bit(word, place)
        for edge in edges:
            word, total = simhashes[edge], -_BITS  # the edge agrees with itself
            for place in range(_BITS):
                total += ones[place] if _bit(word, place) else len(edges) - ones[place]
            agreements[edge] += total
    return agreements


@compiled
def _xlogx(x: int) -> float:
    return x * np.log(max(x, 1))


@compiled
def _choose(documents: Rows, bounds: Ints, n: int, threshold: int) -> Ints:
    """Greedy choice by (4), among documents in groups of one size, the longest first.

    With p(e) ∝ |Nb(e)|, the gain of a document of size s is a function of s, less an overlap
    that only grows. So each group is a heap by overlap, of which only the top need be up to date.
    """
    heaps = [[(0.0, e) for e in range(bounds[g], bounds[g + 1])] for g in range(len(bounds) - 1)]
    counts, overlaps = np.zeros(n, np.int64), np.zeros(n)
    chosen, k, total, best = np.empty(bounds[-1], np.int64), 0, 0, 0
    while best >= 0:
        chosen[k] = heapq.heappop(heaps[best])[1]
        for v in row(documents, chosen[k]):
            counts[v] += 1
            overlaps[v] = _xlogx(counts[v] + 1) - _xlogx(counts[v])
            total += 1
        k += 1
        best, most = -1, -np.inf
        for group, heap in enumerate(heaps):
            _refresh_top(heap, documents, overlaps, threshold)
            if heap:
                size = len(row(documents, heap[0][1]))
                gain = _xlogx(total + size) - _xlogx(size) - heap[0][0]
                if gain > most:
                    best, most = group, gain
    return chosen[:k]


@compiled
def _refresh_top(
    heap: list[tuple[float, int]], documents: Rows, overlaps: Floats, threshold: int
) -> None:
    """Bring the top of a heap up to date, dropping documents with too few new terms."""
    while heap:
        known, edge = heap[0]
        overlap, new = 0.0, 0
        for v in row(documents, edge):
            overlap += overlaps[v]
            new += overlaps[v] == 0
        if new <= threshold:
            heapq.heappop(heap)
        elif overlap > known:
            heapq.heapreplace(heap, (overlap, edge))
        else:
            break
