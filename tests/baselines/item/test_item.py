"""ITEM against the examples of Shang et al., and against its formulas written out in full."""

from collections import Counter
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy.stats import entropy

import neo_opt as neo
from benchmarks import data
from benchmarks.communities import LFR_FAMILIES, lfr
from neo_opt.baselines.item import seeding
from neo_opt.baselines.item.corpus import Corpus
from neo_opt.baselines.item.expansion import expansion_steps
from tests.baselines.strategies import SEEDS, as_sets, random_graph


def corpus_of(graph):
    return Corpus.of(neo.Graph.of(graph).adjacency)


def documents(corpus):
    return [set(terms) for terms in corpus.matrix.tolil().rows]


@pytest.fixture(scope="module")
def karate():
    """The corpus, and its edges by their ends as the paper numbers them."""
    corpus = corpus_of(data.graph("karate"))
    return corpus, {tuple(sorted(ends)): e for e, ends in enumerate((corpus.ends + 1).tolist())}


def test_table_1(karate):
    corpus, edge = karate

    def incident(v):
        return {ends for ends, e in edge.items() if corpus.incidence[v - 1, e]}

    assert corpus.matrix.shape == (78, 34)
    assert (corpus.adjacency[[6]].indices + 1).tolist() == [1, 5, 6, 17]
    assert corpus.degrees[6] == 4
    assert {v + 1 for v in documents(corpus)[edge[6, 7]]} == {1, 6, 7, 17}
    assert incident(7) == {(1, 7), (5, 7), (6, 7), (7, 17)}
    assert incident(6) ^ incident(7) == {(1, 6), (1, 7), (5, 7), (6, 11), (6, 17), (7, 17)}
    assert corpus.edge_orders[[edge[20, 34], edge[1, 18], edge[2, 3]]].tolist() == [0, 1, 4]


def test_table_2(karate):
    corpus, edge = karate
    table = {
        (2, 3): {1, 2, 3, 4, 8, 14},
        (2, 4): {1, 2, 3, 4, 8, 14},
        (2, 8): {1, 2, 3, 4, 8},
        (2, 14): {1, 2, 3, 4, 14},
        (1, 18): {1, 2, 18},
        (20, 34): {20, 34},
        (24, 28): {24, 28, 34},
        (24, 33): {24, 30, 33, 34},
        (24, 34): {24, 28, 30, 33, 34},
        (24, 30): {24, 30, 33, 34},
    }
    assert {ends: {v + 1 for v in documents(corpus)[edge[ends]]} for ends in table} == table


@pytest.mark.parametrize("seed", range(5))
def test_les_miserables_has_five_communities(seed):
    cover = neo.item(data.graph("lesmis"), seed=seed)
    assert cover.k == 5
    leaders = ["Myriel", "Tholomyes", "Champmathieu", "Enjolras", "Babet"]
    assert len({tuple(cover.to_dict()[name]) for name in leaders}) == 5


def test_the_printed_threshold_is_too_high_for_les_miserables():
    graph = data.graph("lesmis")
    assert seeding.printed_threshold(corpus_of(graph)) == 6 + 2
    assert neo.item(graph, "printed").k == 2


@given(SEEDS)
def test_simhash_and_rss_follow_their_definitions(seed):
    graph = random_graph(seed)
    corpus = corpus_of(graph)
    hashes = seeding.node_hashes(len(graph), np.random.default_rng(seed))
    prints = seeding.fingerprints(corpus, hashes)
    bits, node_bits = (
        np.unpackbits(words[:, None].view(np.uint8), 1) for words in (prints, hashes)
    )
    votes = (corpus.matrix.toarray() * corpus.weights) @ (2.0 * node_bits - 1)
    assert np.array_equal(bits[abs(votes) > 1e-9], votes[abs(votes) > 1e-9] > 0)

    ends, terms = [set(pair) for pair in corpus.ends.tolist()], documents(corpus)
    edges = range(len(ends))
    incident = [[f for f in edges if len(ends[e] & ends[f]) == 1] for e in edges]
    strength = [(len(terms[e]) - 1) / max(map(graph.degree, ends[e])) for e in edges]
    specificity = {v: np.mean([strength[e] for e in edges if v in ends[e]]) for v in graph}
    expected = [
        np.sum(bits[incident[e]] == bits[e]) * strength[e] * min(map(specificity.get, ends[e]))
        for e in edges
    ]
    scores = seeding.rss(corpus, prints)
    assert scores == pytest.approx(expected)
    winners = [e for e in edges if all((scores[e], -e) > (scores[f], -f) for f in incident[e])]
    assert seeding.candidates(corpus, scores).tolist() == winners


@given(SEEDS)
def test_each_seed_of_mgig_releases_the_most_information(seed):
    corpus, threshold = corpus_of(random_graph(seed)), seed % 3
    terms, left = documents(corpus), set(range(0, len(corpus.ends), 2))
    counts = Counter()

    def gain(e):
        merged, size = counts + Counter(terms[e]), len(terms[e])
        released = merged.total() * entropy(list(merged.values())) - size * np.log(size)
        return released if counts else size

    for chosen in seeding.mgig(corpus, np.array(sorted(left)), threshold).tolist():
        assert chosen in left
        assert gain(chosen) == pytest.approx(max(map(gain, left)))
        counts.update(terms[chosen])
        left = {e for e in left if len(terms[e] - counts.keys()) > threshold}
    assert not left


@pytest.mark.parametrize("name", ["karate", "lesmis", "dolphins"])
def test_each_em_step_gives_potential_edges_their_likeliest_community(name):
    corpus = corpus_of(data.graph(name))
    graph, terms = nx.from_scipy_sparse_array(corpus.adjacency), documents(corpus)
    ends, triangles = corpus.ends.tolist(), nx.triangles(graph)
    seeds = seeding.mgig(corpus, np.arange(len(ends)), 3)
    committees = seeding.committees(corpus, seeds)
    assert committees.tolist() == [
        next((c for c, e in enumerate(seeds) if set(pair) <= terms[e]), -1) for pair in ends
    ]

    def is_potential(e, nodes):
        if len(terms[e]) > 2:
            return bool(nodes & set(ends[e])) and len(terms[e] & nodes) >= 2
        return any(
            u in nodes
            and (
                v in nodes or (not triangles[v] and 2 * len(nodes & set(graph[v])) >= len(graph[v]))
            )
            for u, v in (ends[e], ends[e][::-1])
        )

    states = [step.state for step in expansion_steps(corpus, committees)]
    assert len(states) > 2
    for before, after in pairwise(states):
        held = before[:, None] == np.arange(len(seeds))
        counts = corpus.matrix.T @ held
        ratio = (counts + 1) / (counts.sum(axis=1, keepdims=True) - counts + 1)
        p = ratio / (ratio * (counts > 0)).sum(axis=0)
        scores = np.log(held.sum(axis=0)) + (corpus.matrix.toarray() * corpus.weights) @ np.log(p)
        nodes = [set(corpus.ends[column].ravel().tolist()) for column in held.T]
        for e, c in product(range(len(ends)), range(len(seeds))):
            if not is_potential(e, nodes[c]):
                scores[e, c] = -np.inf
        likeliest = np.where(np.isfinite(scores).any(axis=1), scores.argmax(axis=1), -1)
        assert np.array_equal(after, np.where(committees >= 0, committees, likeliest))


def test_cliques_that_share_a_node_are_found_and_post_processing_adopts_a_tail():
    graph = nx.compose(nx.complete_graph(6), nx.complete_graph(range(5, 11)))
    assert as_sets(neo.item(graph)) == {frozenset(range(6)), frozenset(range(5, 11))}
    nx.add_path(graph, [0, "a", "b", "c", "a"])
    assert neo.item(graph, 3).outliers() == ["a", "b", "c"]
    assert frozenset([*range(6), *"abc"]) in as_sets(neo.item(graph, 3, post_process=True))


@pytest.mark.parametrize("family", LFR_FAMILIES)
def test_planted_communities_are_found(family):
    for graph, truth in lfr(family):
        cover = neo.item(graph, post_process=True)
        assert neo.metrics.coverage(cover) == 1
        assert neo.metrics.nmi(cover, truth, form="lancichinetti") > 0.7


@pytest.mark.parametrize("threshold", [-1, 2.5, "high"])
def test_a_bad_threshold_is_named(threshold):
    with pytest.raises(neo.InputError, match="threshold"):
        neo.item(nx.complete_graph(4), threshold)
