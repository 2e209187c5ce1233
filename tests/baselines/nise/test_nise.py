import networkx as nx
import pytest
from hypothesis import given

import neo_opt as neo
from benchmarks import data
from benchmarks.communities import lfr
from benchmarks.nise import PAPER
from neo_opt.baselines.nise.seeding import STRATEGIES
from tests.baselines.strategies import SEEDS, as_sets

# The paper sets no limit on the size.
may_complement = pytest.mark.filterwarnings("ignore:.*replaced by their complements")


def cliques(count, size):
    return {frozenset(range(start, start + size)) for start in range(0, count * size, size)}


@pytest.mark.parametrize("ranking", ["fppr", "ppr"])
@pytest.mark.parametrize("name", PAPER)
@may_complement
def test_spread_hubs_match_the_paper(name, ranking):
    graph, paper = data.graph(name), PAPER[name]
    cover = neo.nise(graph, paper.k, ranking=ranking)
    assert cover.k == pytest.approx(paper.clusters, rel=0.02)
    assert neo.metrics.auc(graph, cover) <= paper.auc["spread_hubs", ranking] + 0.005
    assert cover.n_distinct == cover.k
    assert cover.sizes.max() <= graph.n_nodes / 2


@pytest.mark.parametrize("name", PAPER)
@may_complement
def test_graclus_centres_match_the_paper(name):
    graph, paper = data.graph(name), PAPER[name]
    cover = neo.nise(graph, paper.k, "graclus_centres")
    assert neo.metrics.auc(graph, cover) <= paper.auc["graclus_centres", "fppr"] + 0.01


@pytest.mark.parametrize("seeding", STRATEGIES)
def test_no_community_of_a_ring_of_cliques_splits_one(seeding):
    cover = neo.nise(nx.ring_of_cliques(8, 6), 8, seeding)
    assert cover.k > 1
    for community in as_sets(cover):
        assert all(clique <= community or not clique & community for clique in cliques(8, 6))


def test_communities_of_high_conductance_are_still_communities():
    # Each triangle keeps 2 of a node's 5 edges, and a coarse push sees no further.
    graph = nx.random_regular_graph(3, 600, seed=0)
    graph.add_edges_from((i, i - i % 3 + (i + 1) % 3) for i in range(600))
    cover = neo.nise(graph, seeding=[[0, 1, 2], [3, 4, 5]], inflate=False, accuracies=0.9)
    assert as_sets(cover) == {frozenset({0, 1, 2}), frozenset({3, 4, 5})}


def test_weights_decide_the_communities():
    graph = nx.complete_graph(12)
    nx.set_edge_attributes(
        graph, {(u, v): 20 ** (u // 6 == v // 6) for u, v in graph.edges}, "weight"
    )
    assert as_sets(neo.nise(graph, seeding=[0, 11], inflate=False)) == cliques(2, 6)


def test_a_large_community_gives_way_to_its_complement():
    graph = nx.disjoint_union(nx.complete_graph(5), nx.complete_graph(8))
    graph.add_edges_from([(0, 5), (1, 6)])
    with pytest.warns(neo.InputWarning, match="1 of 1 communities .* Set max_size"):
        assert neo.nise(graph, seeding=[12]).clusters() == [list(range(5))]
    assert neo.nise(graph, seeding=[12], complement=False).clusters() == [list(range(5, 13))]


@pytest.mark.parametrize("mixing", [0.1, 0.3])
def test_a_size_limit_recovers_planted_communities(mixing):
    for graph, truth in lfr(f"N1000_k10_mu{mixing}_on100_om2"):
        cover = neo.nise(graph, truth.k, max_size=50)
        assert neo.metrics.f_score(cover, truth, average="found") >= 0.8
    assert cover == neo.nise(graph, truth.k, max_size=0.05)


@given(SEEDS)
def test_the_size_limit_holds_with_whiskers_and_components(seed):
    parts = [nx.gnm_random_graph(30, 38, seed), nx.complete_graph(7), nx.star_graph(8)]
    graph = nx.disjoint_union_all(parts)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    limit, seeding = 1 + seed % 12, list(STRATEGIES)[seed % 4]
    sizes = neo.nise(graph, 1 + seed % 7, seeding, max_size=limit, complement=False).sizes
    assert 1 <= sizes.min() <= sizes.max() <= limit
    assert neo.grow_community(graph, [min(graph)], max_size=limit).sizes[0] <= limit


def test_a_whisker_that_does_not_fit_stays_out():
    graph = nx.ring_of_cliques(6, 5)
    nx.add_path(graph, [3, "stem", "tip"])
    graph.add_edge(4, "leaf")
    assert as_sets(neo.nise(graph, seeding=[2], max_size=6)) == {frozenset([*range(5), "leaf"])}


def test_a_seed_in_a_whisker_stands_for_its_anchor():
    graph = nx.ring_of_cliques(6, 5)
    nx.add_path(graph, [3, "stem", "tip"])
    cover, *others = (
        neo.nise(graph, seeding=[s], complement=False) for s in ("tip", 3, [3, "stem"])
    )
    assert others == [cover, cover]
    assert {3, "stem", "tip"} <= set(cover.clusters()[0])


def test_every_component_is_treated():
    parts = [nx.barbell_graph(6, 0), nx.complete_graph(4), nx.star_graph(3), nx.path_graph(2)]
    found = as_sets(neo.nise(nx.disjoint_union_all(parts), 6))
    assert found == cliques(2, 6) | {
        frozenset(range(*ends)) for ends in [(12, 16), (16, 20), (20, 22)]
    }


def test_a_community_grows_within_its_own_component():
    graph = nx.disjoint_union(nx.path_graph(3), nx.barbell_graph(5, 0))
    assert neo.grow_community(graph, [11, 12]).clusters() == [list(range(8, 13))]
    assert neo.grow_community(graph, 3).clusters() == [list(range(3, 8))]


def test_an_accuracy_too_coarse_to_push_sweeps_the_restart_set():
    cover = neo.grow_community(nx.barbell_graph(5, 0), [0], accuracies=0.9)
    assert cover.clusters() == [list(range(5))]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "k must be an integer from 1 to 6; got None"),
        ({"k": 7}, "from 1 to 6"),
        ({"k": 2, "seeding": "hubs"}, "spread_hubs"),
        ({"k": 2, "ranking": "pr"}, "fppr"),
        ({"k": 2, "damping": 1}, "damping"),
        ({"k": 2, "max_size": 0}, "max_size"),
        ({"k": 2, "max_size": 2.5}, "an int counts them"),
        ({"k": 2, "max_size": 0.1}, "room for none"),
        ({"k": 2, "accuracies": []}, "empty"),
        ({"k": 2, "accuracies": [0.1, 0]}, "each accuracy"),
        ({"k": 2, "executor": "dask"}, "Client"),
        ({"k": 2, "seeding": [0]}, "not both"),
        ({"seeding": []}, "at least one node"),
        ({"seeding": 3}, "a list of seeds"),
        ({"seeding": ["0"]}, "'0', which is not a node"),
        ({"seeding": [[0, 5]]}, "different components"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(neo.InputError, match=message):
        neo.nise(nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(3)), **arguments)


def test_an_isolated_seed_is_refused():
    graph = nx.path_graph(3)
    graph.add_node("alone")
    with (
        pytest.warns(neo.InputWarning),
        pytest.raises(neo.InputError, match="'alone' has no edges"),
    ):
        neo.grow_community(graph, "alone")
