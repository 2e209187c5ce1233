import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import neo_opt as neo
from benchmarks import data
from neo_opt import datasets


@pytest.mark.parametrize(
    ("graph", "sizes"),
    [
        (datasets.karate, (34, 78, 78)),
        (lambda: datasets.karate(weighted=True), (34, 78, 231)),
        (datasets.les_miserables, (77, 254, 254)),
        (lambda: datasets.les_miserables(weighted=True), (77, 254, 820)),
        (datasets.florentine_families, (15, 20, 20)),
    ],
)
def test_classic_graphs_have_their_published_sizes(graph, sizes):
    graph = graph()
    assert (graph.n_nodes, graph.n_edges, graph.degrees.sum() / 2) == sizes


def test_the_factions_part_the_instructor_from_the_officer():
    factions = datasets.karate_factions()
    assert factions.sizes.tolist() == [17, 17]
    assert [0 in factions.clusters()[0], 33 in factions.clusters()[1]] == [True, True]
    assert neo.metrics.cut(datasets.karate(), factions).tolist() == [11, 11]


def test_the_southern_women():
    table = datasets.southern_women()
    assert (table.shape, table.to_numpy().sum(), table["E8"].sum()) == ((18, 14), 89, 14)


@pytest.mark.parametrize(
    ("number", "row"), [(1, (5000, 2750, 0)), (2, (1000, 550, 5)), (3, (6000, 3600, 6))]
)
def test_the_gaussian_sets_have_the_sizes_of_table_3_1(number, row):
    X, truth = datasets.synth(number)
    assert (len(X), truth.sizes.mean(), len(truth.outliers())) == row


def test_synth2_is_like_the_authors_file():
    (X, truth), (given, given_truth) = datasets.synth(2), data.table("synth2")
    means = [
        sorted(points[rows].mean(axis=0).tolist() for rows in cover.indices())
        for points, cover in ((X, truth), (given, given_truth))
    ]
    np.testing.assert_allclose(*means, atol=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_neo_k_means_recovers_a_gaussian_set_as_in_table_3_2(seed):
    X, truth = datasets.synth(2, seed=seed)
    result = neo.iterate(neo.Problem.from_points(X, 2, 0.1, 0.005))
    assert neo.metrics.f_score(result, truth) > 0.98
    assert result.cover.outliers() == truth.outliers()


def test_the_truth_is_the_nearest_centre_and_then_the_nearest_pairs():
    centres = 2 * np.eye(3)
    X, truth = datasets.gaussian(200, 0.35, 0.05, centres=centres, seed=1)
    assert neo.Problem.from_points(X, 3, 0.35, 0.05).is_feasible(truth)
    U, distances = truth.matrix.toarray()[:190], cdist(X[:190], centres)
    nearest = distances == distances.min(axis=1, keepdims=True)
    assert U[nearest].all()
    assert distances[U & ~nearest].max() < distances[~U].min()
    assert cdist(X[190:], centres).min() > distances[nearest].max()


@pytest.mark.parametrize(("n", "neighbours"), [(100, 5), (7, 3), (8, 3), (3, 1)])
def test_the_cycle_runs_from_a_ring_lattice_to_a_clique(n, neighbours):
    ring = nx.to_numpy_array(nx.watts_strogatz_graph(n, 2 * neighbours, 0))
    quiet, loud = (datasets.noisy_cycle(n, noise, neighbours=neighbours) for noise in (0, n - 1))
    np.testing.assert_array_equal(quiet.adjacency.toarray(), ring)
    np.testing.assert_array_equal(loud.adjacency.toarray(), 1 - np.eye(n))


def test_noise_is_the_expected_extra_degree():
    assert datasets.noisy_cycle(10_000, 3).degrees.mean() == pytest.approx(13, abs=0.1)


def test_the_seed_fixes_the_draw():
    draws = [datasets.gaussian(20, seed=seed).values.tolist() for seed in (1, 1, 2)]
    rings = [datasets.noisy_cycle(seed=seed).adjacency.indices.tolist() for seed in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]
    assert rings[0] == rings[1] != rings[2]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: datasets.synth(4), "from 1 to 3"),
        (lambda: datasets.gaussian(100, 1, 0.1), "alpha must be at most 0.8"),
        (lambda: datasets.noisy_cycle(10), "neighbours must be an integer from 1 to 4"),
        (lambda: datasets.noisy_cycle(noise=-1), r"noise must be a number in \[0, 99\]"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(neo.InputError, match=message):
        make()
