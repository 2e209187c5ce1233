from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo_opt as neo
from neo_opt.relaxations.relaxation import rounding_of
from tests.truth import tiny_problems


def relaxation(problem, Y, f):
    return neo.Relaxation.of(
        problem,
        "alm",
        Y=np.array(Y),
        f=np.array(f),
        mu=0 * np.array(f),
        objective=0,
        infeasibility=0,
    )


@pytest.mark.parametrize(
    ("rule", "clusters"),
    [("counts", [[0, 1, 3], [2, 3]]), ("top", [[0, 1], [1, 2, 3]])],
)
def test_the_published_rules_by_hand(rule, clusters):
    problem = neo.Problem.from_points(np.arange(4.0)[:, None], 2, 0.25)
    Y = [[0.9, 0.0], [0.6, 0.5], [0.0, 0.8], [0.1, 0.7]]
    assert relaxation(problem, Y, [1, 0.9999, 1, 1.9999]).round(rule).clusters() == clusters


@given(tiny_problems, st.integers(1, 5), st.sampled_from([0.0, 0.3, 1.0]))
def test_any_point_at_all_rounds_to_a_feasible_cover(case, rank, density):
    problem, rng = case.problem, np.random.default_rng(rank)
    Y = rng.random((problem.n, rank)) * (rng.random((problem.n, rank)) < density)
    relaxed = relaxation(problem, Y, rng.uniform(0, problem.k + 1, problem.n))
    rounding = rounding_of(relaxed)
    for members in [*rounding.by_rule("best"), *islice(rounding.at_random(rng), 3)]:
        assert case.is_feasible(problem.cover(members))


@given(tiny_problems)
def test_the_point_of_a_cover_rounds_to_that_cover(case):
    problem = case.problem
    cover = neo.iterate(problem).cover
    U = cover.matrix.toarray()
    Y = problem.weights[:, None] * U / np.sqrt(problem.weights @ U)
    for rule in ("counts", "top", "scaled"):
        rounded = relaxation(problem, Y, U.sum(axis=1)).round(rule)
        assert rounded.clusters() == cover.clusters()
