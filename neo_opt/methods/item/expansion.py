"""ITEM's expansion: naive Bayes over edges, trained by expectation and maximisation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._threads import parallel_map
from neo_opt._types import Floats, Ints, Members
from neo_opt.graph.rows import Rows, Span, entry_rows, row, spans, unsigned
from neo_opt.methods.item.corpus import Corpus
from neo_opt.model.cover import memberships
from neo_solvers import Step

# Added to a term's counts inside and outside a community, or its ratio could be 0 or infinite.
_SMOOTHING = 1.0
_FEW_EDGES = 1e-3
_TERMS_A_SPAN = 1 << 19


class Model(NamedTuple):
    """The classifier, and where it may be applied. All rows are nodes, and list communities.

    log p(v | C) is a term of v alone, less ``log_total[C]``, plus a `lift` if v occurs in C.
    `members` are the ends of a community's edges. It `attracts` the nodes outside any triangle
    that have half their neighbours in it.
    """

    log_prior: Floats
    log_total: Floats
    lift: Rows
    members: Rows
    attracts: Rows


def expansion_steps(corpus: Corpus, committees: Ints) -> Iterator[Step[Ints]]:
    """The community of each edge, or −1, until few change. The committees keep their labels."""
    terms, pieces = corpus.matrix.T.tocsr(), spans(corpus.documents.indptr, _TERMS_A_SPAN)
    community, changed = committees, len(committees)
    yield Step(community)
    while changed > _FEW_EDGES * len(community):
        model, last = maximise(corpus, terms, community), community
        community = committees.copy()
        arguments = corpus.documents, unsigned(corpus.ends), corpus.weights, model, community
        parallel_map(partial(_expect, *arguments), pieces)
        changed = int(np.count_nonzero(community != last))
        yield Step(community, {"changed": changed})


def node_members(corpus: Corpus, community: Ints) -> Members:
    """Nd(C) of each community: the ends of its edges."""
    return (corpus.incidence @ _indicator(community)).astype(bool)


def maximise(corpus: Corpus, terms: sparse.csr_array, community: Ints) -> Model:
    """Equation (8). The totals in the probability ratio are the same throughout C, and cancel."""
    indicator = _indicator(community)
    counts, members = parallel_map(lambda left: left @ indicator, [terms, corpus.incidence])
    everywhere = counts.sum(axis=1)[entry_rows(counts)]
    ratio = (counts.data + _SMOOTHING) / (everywhere - counts.data + _SMOOTHING)
    lift = np.log(ratio * (everywhere + _SMOOTHING) / _SMOOTHING)

    members.data[:] = 1
    loose = sparse.diags_array(corpus.node_orders == 0, dtype=np.int32) @ corpus.adjacency
    near = loose @ members
    return Model(
        np.log(indicator.sum(axis=0)),
        np.log(np.bincount(counts.indices, ratio)),
        Rows(unsigned(counts.indptr), unsigned(counts.indices), lift),
        Rows.pattern(members.indptr, members.indices),
        Rows.of(near).select(2 * near.data >= corpus.degrees[entry_rows(near)]),
    )


def _indicator(community: Ints) -> sparse.csr_array:
    labelled = np.flatnonzero(community >= 0)
    return memberships(labelled, community[labelled], (len(community), community.max() + 1))


@compiled
def _expect(
    documents: Rows, ends: Ints, weights: Floats, model: Model, community: Ints, span: Span
) -> None:
    """Give each unlabelled edge of a span the likeliest community for which it is potential.

    That community holds an end of the edge and a second sponsor: another node of the document,
    or, for an edge outside any triangle, the other end if the community attracts it.
    """
    log_prior, log_total, lift, members, attracts = model
    k = len(log_prior)
    sponsors, evidence = np.zeros(k, np.int32), np.zeros(k)
    for edge in range(span[0], span[1]):
        if community[edge] >= 0:
            continue
        terms, u, v = row(documents, edge), ends[edge, 0], ends[edge, 1]
        for end in (u, v):
            for c in row(members, end):
                sponsors[c], evidence[c] = 0, 0.0
        length = 0.0
        for term in terms:
            length += weights[term]
            for c in row(members, term):
                sponsors[c] += 1
            for p in range(lift.indptr[term], lift.indptr[term + 1]):
                evidence[lift.indices[p]] += weights[term] * lift.weights[p]
        best, most = -1, -np.inf
        for end, other in ((u, v), (v, u)):
            for c in row(attracts, other):
                sponsors[c] += 1
            for c in row(members, end):
                score = log_prior[c] + evidence[c] - length * log_total[c]
                if sponsors[c] >= 2 and (score > most or (score == most and c < best)):
                    best, most = c, score
            for c in row(attracts, other):
                sponsors[c] -= 1
        community[edge] = best
