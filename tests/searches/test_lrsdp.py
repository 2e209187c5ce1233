"""The pipeline of the thesis. The problems share their shapes, since each new one is compiled."""

import numpy as np
import pytest

import neo_opt as neo

CENTRES = [(0, 0), (0, 5), (9, 0), (9, 5)]


@pytest.fixture(scope="module")
def clouds():
    points = neo.datasets.gaussian(80, 0.1, 0.025, centres=CENTRES)
    return neo.Problem.from_points(points.values, 4, 0.1, 0.025), points.truth


def covers(search, problem, **context):
    return [step.state for step in search.steps(problem, neo.Context(**context))]


@pytest.mark.parametrize("settings", [{}, {"sample": 0.5}, {"two_level": True}], ids=str)
def test_planted_clusters_are_found(clouds, settings):
    problem, truth = clouds
    result = neo.solve(problem, search=neo.LRSDP(**settings), bound=False)
    assert problem.is_feasible(result.cover)
    assert result.objective <= 1.02 * problem.objective(truth)


@pytest.mark.parametrize("rule", ["counts", "top", "scaled"])
def test_it_is_relax_round_and_iterate(clouds, rule):
    problem, truth = clouds
    found = covers(neo.LRSDP(neo.ALM(), rounding=rule), problem, covers=(truth,))
    rounded = neo.relax(problem, init=truth, rank=4, tol=1e-3).round(rule)
    assert found[0].clusters() == rounded.clusters()
    assert found[-1].clusters() == neo.iterate(problem, rounded).cover.clusters()


def test_every_rounding_is_a_step(clouds):
    search = neo.LRSDP(rounding="best", random_roundings=2, starts=0, final=None)
    found = covers(search, clouds[0])
    assert len(found) == 5
    assert all(map(clouds[0].is_feasible, found))
    assert repr(search) == "LRSDP(rounding='best', starts=0, random_roundings=2, final=None)"


def test_with_no_time_it_returns_its_start(clouds):
    result = neo.solve(clouds[0], search=neo.LRSDP(), bound=False, time_limit=0)
    assert result.status is neo.Status.TIME_LIMIT
    assert clouds[0].is_feasible(result.cover)


@pytest.mark.parametrize(
    "setting",
    [
        {"method": neo.Iterative()},
        {"rounding": "up"},
        {"sample": 0},
        {"starts": -1},
        {"tol": np.nan},
        {"max_steps": 0.5},
        {"final": "iterate"},
    ],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(neo.InputError, match=f"{next(iter(setting))} must be"):
        neo.LRSDP(**setting)


def test_a_graph_cannot_be_sampled():
    problem = neo.Problem.from_graph(neo.datasets.karate(), 2)
    with pytest.raises(neo.InputError, match="use two_level"):
        neo.solve(problem, search=neo.LRSDP(sample=0.5))
