import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import neo_opt as neo
from neo_opt.primal.starts import start
from neo_opt.searches.reductions import _connected, from_sample, from_two_levels
from neo_solvers import Clock
from tests.truth import tiny_problems

CLOUDS = neo.datasets.gaussian(2000, 0.1, 0.005, centres=6 * np.eye(4))


def parts_asked(reduction, problem, **options):
    asked = []

    def solver(part, rng, clock):
        asked.append(part)
        return start(part, rng, clock)

    members = reduction(problem, np.random.default_rng(0), Clock(), solver=solver, **options)
    assert problem.is_feasible(problem.cover(members))
    return asked


def test_the_sample_is_a_tenth_with_the_same_parameters():
    problem = neo.Problem.from_points(CLOUDS.values, 4, 0.1, 0.005)
    [part] = parts_asked(from_sample, problem, share=0.1)
    assert (part.n, part.k, part.alpha, part.beta) == (200, 4, 0.1, 0.005)


def test_a_square_k_has_the_parameters_of_the_thesis():
    problem = neo.Problem.from_points(CLOUDS.values, 16, 3, 0.01)
    upper, *lower = parts_asked(from_two_levels, problem)
    assert (upper.k, upper.alpha, upper.beta) == (4, pytest.approx(1), 0.01)
    assert [(part.alpha, part.beta) for part in lower] == [(1, 0)] * 4
    assert sum(part.budgets.total for part in lower) == problem.budgets.total


@pytest.mark.parametrize("k", [7, 11, 23])
def test_the_parts_add_up_to_any_k(k):
    _, *lower = parts_asked(from_two_levels, neo.Problem.from_points(CLOUDS.values[:500], k, 0.5))
    assert sum(part.k for part in lower) >= k - 1  # a cluster that stays whole is not solved


@given(tiny_problems)
def test_tiny_problems_end_feasible(case):
    parts_asked(from_two_levels, case.problem)
    if case.problem.graph is None:
        parts_asked(from_sample, case.problem, share=0.1)


@pytest.mark.parametrize("k", [3, 10, 21])
@pytest.mark.parametrize("graph", [nx.star_graph(20), nx.path_graph(21)], ids=["star", "path"])
def test_graphs_that_fall_apart(graph, k):
    parts_asked(from_two_levels, neo.Problem.from_graph(graph, k, k / 3))


@pytest.mark.parametrize("method", ["search", "alm"])
def test_sampling_finds_the_clouds(method):
    problem = neo.Problem.from_points(CLOUDS.values, 4, 0.1, 0.005)
    result = neo.sampled(problem, method=method)
    assert result.objective == problem.objective(result.cover)
    assert neo.metrics.f_score(result.cover, CLOUDS.truth) > 0.95


def test_the_second_level_leaves_out_components_that_only_look_uncut():
    graph = nx.complete_graph(5)
    graph.add_edges_from([(5, 6), (5, 7), (6, 7), (7, 0), (8, 9), (7, 10)])
    problem = neo.Problem.from_graph(graph, 2)
    all_but_seven = np.delete(np.arange(11), 7)
    assert _connected(problem, all_but_seven).tolist() == [0, 1, 2, 3, 4, 8, 9]


def test_two_levels_find_a_ring_of_cliques():
    result = neo.two_level(neo.Problem.from_graph(nx.ring_of_cliques(7, 6), 7))
    assert sorted(result.cover.clusters()) == np.arange(42).reshape(7, 6).tolist()


@pytest.mark.parametrize("method", [neo.sampled, neo.two_level])
def test_no_time_at_all(method):
    problem = neo.Problem.from_points(CLOUDS.values, 9, 0.1)
    result = method(problem, time_limit=0, method="alm")
    assert result.status is neo.Status.TIME_LIMIT
    assert problem.is_feasible(result.cover)


def test_bad_arguments():
    problem = neo.Problem.from_graph(nx.path_graph(9), 2)
    with pytest.raises(neo.InputError, match="for a graph, use two_level"):
        neo.sampled(problem)
    with pytest.raises(neo.InputError, match="method must be one of 'search'"):
        neo.two_level(problem, method="sdp")
    with pytest.raises(neo.InputError, match="share must be"):
        neo.sampled(problem, 10)
