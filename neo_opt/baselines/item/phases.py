"""ITEM: communities of edges by seeding and semi-supervised learning (Shang, Feng, Zhao and Fan).

Edges are treated as documents. Seed edges are chosen, a naive Bayes classifier spreads their labels
to the other edges, and each node joins the communities of its edges.
"""

from typing import Any, Literal

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.baselines.graphs import prepared
from neo_opt.baselines.item import seeding
from neo_opt.baselines.item.corpus import Corpus
from neo_opt.baselines.item.expansion import expansion_steps, node_members
from neo_opt.graph.rows import entry_rows
from neo_opt.model.cover import Cover, memberships
from neo_solvers import Status, run

_MOST_STEPS = 100


def item(
    graph: Any,
    threshold: int | Literal["printed"] | None = None,
    *,
    post_process: bool = False,
    seed: int | None = 0,
) -> Cover:
    """Overlapping communities, by classifying edges as if they were documents.

    Parameters
    ----------
    graph : Graph, adjacency matrix, or NetworkX or igraph graph
        Weights are not used. Communities are seeded at triangles, so the graph should have many.
    threshold : int or "printed", optional
        Each seed after the first must bring more new nodes than this; a number gives pITEM.
        "printed" is the paper's rule, two more than the commonest number of triangles on an edge.
        The default is that rule with each clique counted once, not once for each of its edges,
        and at most half the largest neighbourhood of an edge.
    post_process : bool
        Unassigned nodes join the communities that most of their neighbours have.
    seed : int, optional
        For the hash of each node in SimHash.

    Returns
    -------
    Cover

    Notes
    -----
    SimHash and a local score (RSS) pick candidate edges, and information gain (MGIG) picks seeds
    among them. The edges within a seed's terms are its committee. Naive Bayes, trained by EM, then
    classifies the other edges until at most one in a thousand changes.

    Four choices were made where the paper is silent or misprinted. Among m edges, a term weighs
    log(1 + m / its documents). Both counts of the probability ratio get 1 added. Committees keep
    their labels. A node outside any triangle may join a community that holds half its neighbours.

    References
    ----------
    Shang, Feng, Zhao and Fan.

    Examples
    --------
    >>> import neo_opt as neo
    >>> neo.item(neo.datasets.les_miserables()).k
    5
    """
    if isinstance(threshold, str):
        _checks.choice("threshold, unless an integer or None,", threshold, ["printed"])
    elif threshold is not None:
        threshold = _checks.integer("threshold", threshold, 0)
    rng = _checks.generator(seed)
    graph = prepared(graph, unweighted_method="ITEM")
    corpus = Corpus.of(graph.adjacency)
    if not isinstance(threshold, int):
        rule = seeding.printed_threshold if threshold else seeding.automatic_threshold
        threshold = rule(corpus)
    hashes = seeding.node_hashes(graph.n_nodes, rng)
    scores = seeding.rss(corpus, seeding.fingerprints(corpus, hashes))
    seeds = seeding.mgig(corpus, seeding.candidates(corpus, scores), threshold)
    outcome = run(expansion_steps(corpus, seeding.committees(corpus, seeds)), max_steps=_MOST_STEPS)
    if outcome.status is Status.INTERRUPTED:
        raise KeyboardInterrupt  # a cover has no status that could say it is unfinished
    members = node_members(corpus, outcome.state)
    if post_process:
        members = post_processed(graph.adjacency, members)
    return Cover(members, graph.labels)


def post_processed(adjacency: sparse.csr_array, members: Members) -> Members:
    """In rounds, each unassigned node joins the communities that most of its neighbours have."""
    while True:
        outside = np.flatnonzero(np.diff(members.indptr) == 0)
        votes = adjacency[outside] @ members
        if not votes.nnz:
            return members
        rows = entry_rows(votes)
        won = votes.data == votes.max(axis=1).toarray()[rows]
        members = members + memberships(outside[rows[won]], votes.indices[won], members.shape)
