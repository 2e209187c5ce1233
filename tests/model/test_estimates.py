import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import neo_opt as neo
from benchmarks import data
from neo_opt.model import estimates

X, TRUTH = (
    neo.datasets.gaussian(400, 0.1, 0.005).values,
    neo.datasets.gaussian(400, 0.1, 0.005).truth,
)


def estimated(problem):
    return problem.alpha, problem.beta


def test_the_rules_by_hand():
    # Cluster 0 reaches 2 + 1.9 × 1 and cluster 1 only 1; under a third of a row's sum are 1, 2, 1.
    distances = np.array([[1, 9], [2, 9], [3, 4], [3.8, 1]])
    assert estimates.spread_overlap(distances) == 1 / 4
    assert estimates.normalized_overlap(distances) == 3 / 4
    assert estimates.outlier_share(np.append(np.zeros(99), 1)) == 0.01
    assert estimates.outlier_share(np.append(np.zeros(29), 1)) == 0
    assert estimates.link_overlap(sparse.csr_array([[4, 3, 0], [4, 2, 1]])) == 1 / 2


@pytest.mark.parametrize(
    ("name", "k", "asked", "rule", "alpha"),
    [
        ("synth2", 2, "auto", "spread", 0.103),
        ("synth2", 2, "normalized", "normalized", 0.82),
        ("yeast", 14, "auto", "normalized", 3.6),
        ("emotions", 6, "auto", "normalized", 1.6),
    ],
)
def test_overlap_of_the_thesis_data(name, k, asked, rule, alpha):
    problem = neo.Problem.from_points(data.table(name)[0], k, asked)
    assert problem.alpha == pytest.approx(alpha, rel=0.03)
    assert (problem.alpha_rule, problem.beta_rule) == (rule, None)


def test_the_five_outliers_of_synth2():
    assert neo.Problem.from_points(data.table("synth2")[0], 2, beta="auto").beta == 0.005


def test_the_form_of_the_data_changes_nothing():
    expected = estimated(neo.Problem.from_points(X, 2, "auto", "auto"))
    for same in (X + 1e8, X * 1e-8, sparse.csr_array(X)):
        assert estimated(neo.Problem.from_points(same, 2, "auto", "auto")) == expected
    assert estimated(neo.Problem.from_kernel(X @ X.T, 2, "auto", "auto")) == expected


def test_delta_is_selectable():
    def with_deltas(alpha, beta):
        return neo.Problem.from_points(X, 2, f"spread:{alpha}", f"auto:{beta}")

    usual, wide = with_deltas(1.9, 6), with_deltas(3, 1)
    assert estimated(usual) == estimated(neo.Problem.from_points(X, 2, "auto", "auto"))
    assert wide.alpha > usual.alpha
    assert wide.beta > usual.beta
    assert (wide.alpha_rule, wide.beta_rule) == ("spread, 3 sigma", "1 sigma")
    # The distances from the mean are 1, 1, 1 and 3: their mean is 1.5, and their deviation 1.
    line = [[0], [0], [0], [4]]
    assert [neo.Problem.from_points(line, 1, 0, f"auto:{d}").beta for d in (1.4, 1.6)] == [0.25, 0]


def test_the_points_of_gaussian_say_nothing_of_its_alpha():
    """So no rule can recover that α. The mixture rule measures the overlap of the clouds."""
    little, much = (neo.datasets.gaussian(200, alpha) for alpha in (0.01, 0.9))
    assert np.array_equal(little.values, much.values)
    assert (little.truth.sizes.sum(), much.truth.sizes.sum()) == (202, 380)


def true_overlap(points, centres):
    """The effective number of further clouds a point, under the density that drew it."""
    densities = np.exp(-((points[:, None] - centres) ** 2).sum(axis=2) / 2)
    return np.mean(densities.sum(axis=1) ** 2 / (densities**2).sum(axis=1)) - 1


@pytest.mark.parametrize("apart", [2.5, 3.5, 5])
@pytest.mark.parametrize("k", [2, 3, 8])
@pytest.mark.parametrize("shape", ["ring", "simplex"])
def test_the_mixture_rule_recovers_the_overlap_of_the_clouds(shape, k, apart):
    angles = 2 * np.pi * np.arange(k) / k
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) / (2 * np.sin(np.pi / k))
    centres = apart * (ring if shape == "ring" else np.eye(k) / np.sqrt(2))
    points = neo.datasets.gaussian(2000, centres=centres).values
    ratio = neo.Problem.from_points(points, k, "mixture").alpha / true_overlap(points, centres)
    assert 1 / 1.5 < ratio < 1.5


def test_the_mixture_rule_on_three_clouds_in_any_form():
    centres = np.array([(0, 0), (3.6, 0), (1.8, 3.1)])
    points = neo.datasets.gaussian(400, 0.1, 0.01, centres=centres).values
    alpha = neo.Problem.from_points(points, 3, "mixture").alpha
    assert alpha == pytest.approx(true_overlap(points[:-4], centres), rel=0.1)
    assert neo.Problem.from_kernel(points @ points.T, 3, "mixture").alpha == pytest.approx(alpha)


def test_a_sample_stands_in_for_large_data(monkeypatch):
    whole = neo.Problem.from_points(X, 2, "auto").alpha
    monkeypatch.setattr(estimates, "_DISTANCES", 600)
    monkeypatch.setattr(estimates, "_CLUSTERED", 200)
    assert neo.Problem.from_points(X, 2, "auto").alpha == pytest.approx(whole, abs=0.04)


@pytest.mark.parametrize("rule", ["auto", "spread", "normalized", "mixture"])
@pytest.mark.parametrize("k", [1, 3, 6])
def test_estimates_are_legal_on_degenerate_data(rule, k):
    for points in (np.ones((6, 2)), np.eye(6), np.repeat(np.eye(2), 3, axis=0)):
        for problem in (
            neo.Problem.from_points(points, k, rule, "auto"),
            neo.Problem.from_kernel(-points @ points.T, k, rule, "auto"),
        ):
            assert 0 <= problem.alpha <= k - 1
            assert problem.beta == 0


def test_graphs_count_the_nodes_between_parts():
    graph = nx.disjoint_union(nx.complete_graph(9), nx.complete_graph(9))
    graph.add_edges_from((shared, node) for shared in "ab" for node in (0, 1, 2, 9, 10, 11))
    problem = neo.Problem.from_graph(graph, 2, "auto", "auto")
    assert (*estimated(problem), problem.alpha_rule) == (0.1, 0, "links")


def test_a_cover_lends_its_budgets():
    problem = neo.Problem.from_points(X, 2, TRUTH, TRUTH)
    assert estimated(problem) == (0.1, 0.005)
    assert problem.is_feasible(TRUTH)
    assert problem.alpha_rule == problem.beta_rule == "cover"


def test_replace_keeps_only_the_rules_that_still_hold():
    problem = neo.Problem.from_points(X, 2, "auto", "auto")
    given = problem.replace(alpha=0.3)
    assert (given.alpha_rule, given.beta_rule) == (None, "six sigma")
    assert estimated(given.replace(alpha="auto")) == estimated(problem)


def test_the_summary_shows_the_estimate():
    problem = neo.Problem.from_points(X, 2, "auto")
    assert f"{problem.alpha:.4g} (estimated: spread)" in repr(neo.iterate(problem))


def test_unknown_rules_are_named():
    with pytest.raises(neo.InputError, match=r"alpha must be .*'spread'.*got 'automatic'"):
        neo.Problem.from_points(X, 2, "automatic")
    with pytest.raises(neo.InputError, match=r"beta must be .*'auto'; got 'spread'"):
        neo.Problem.from_points(X, 2, beta="spread")
    with pytest.raises(neo.InputError, match="alpha on a graph"):
        neo.Problem.from_graph(nx.path_graph(4), 2, "spread")
    with pytest.raises(neo.InputError, match="k must be"):
        neo.Problem.from_points(X, 0, "auto")
    with pytest.raises(neo.InputError, match="'normalized' takes no delta"):
        neo.Problem.from_points(X, 2, "normalized:2")
    with pytest.raises(neo.InputError, match="delta must be a number"):
        neo.Problem.from_points(X, 2, beta="auto:nan")


def test_a_quadratic_form_is_measured_as_its_kernel_if_that_gives_distances():
    X = neo.datasets.gaussian(60, 0.2, 0.03).values
    stated = [
        state(X @ X.T, 2, "auto", "auto:2")
        for state in (neo.Problem.from_quadratic, neo.Problem.from_kernel)
    ]
    assert stated[0].budgets == stated[1].budgets != stated[0].replace(alpha=0, beta=0).budgets
    with pytest.raises(neo.InputError, match="not semidefinite"):
        neo.Problem.from_quadratic(-X @ X.T, 2, "auto")
