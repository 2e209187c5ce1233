"""The default search against known optima."""

import numpy as np
import pytest

import neo_opt as neo
from benchmarks import constraints, data
from neo_opt.primal.exchange.instance import Encoding
from neo_opt.searches.local_search.recombination import recombined
from tests.rational import FAMILIES, wide


@pytest.mark.parametrize("seed", range(3 * len(FAMILIES)))
def test_far_points_and_uneven_weights_hide_no_optimum(seed):
    case = wide(seed)
    found = case.objective(neo.solve(case.problem, bound=False, effort=0.5).cover)
    assert found - case.optimum() <= 1e-9 * abs(case.optimum())


@pytest.mark.parametrize("far", [1e8, 1e37])
def test_far_points_leave_the_rest_of_iris_as_it_is(far):
    X = np.vstack([constraints.points("iris"), far * np.eye(4)[:3]])
    for k, beta in (5, 3 / 153), (8, 0):
        result = neo.solve(neo.Problem.from_points(X, k, -beta, beta), bound=False, effort=0.3)
        assert result.objective == pytest.approx(46.4462, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_football(seed):
    problem = neo.Problem.from_graph(neo.read_graph(data.path("football/football.gml")), 4, 0.1)
    assert neo.solve(problem, seed=seed, bound=False).objective == pytest.approx(-3.298457)


def test_the_published_optimum_of_glass_in_40_clusters():
    result = neo.solve(neo.Problem.from_points(constraints.points("glass"), 40), bound=False)
    assert result.objective == pytest.approx(39.4983, rel=1e-5)


def test_recombination_joins_the_good_halves_of_two_covers():
    problem = neo.Problem.from_points([[0], [1], [5], [100], [101], [105]], 4)
    encoding, archive = Encoding.of(problem), {}
    for clusters in [[0, 1], [2], [3], [4, 5]], [[0], [1, 2], [3, 4], [5]]:
        members = neo.Cover.from_clusters(clusters, range(6)).matrix
        costs = problem.kernel.scatter(problem.weights, members)
        keys = map(bytes, np.packbits(encoding.encode(members), axis=1))
        archive |= dict(zip(keys, costs, strict=True))
    found = problem.cover(recombined(problem, encoding, archive))
    assert sorted(found.clusters()) == [[0, 1], [2], [3, 4], [5]]
