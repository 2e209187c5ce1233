import numpy as np
import pytest
from scipy.stats import ortho_group

from neo_solvers.eigen import all_pairs, filtered_pairs, lanczos_range, ritz_pairs

VALUES = np.r_[3, 2, 2, np.linspace(1, -4, 117)]
BASIS = ortho_group.rvs(120, random_state=0)
A = BASIS * VALUES @ BASIS.T
GUESS = np.random.default_rng(0).normal(size=(120, 6))


def assert_top_pairs(pairs, count=3):
    values, vectors = pairs.values[:count], pairs.vectors[:, :count]
    assert values == pytest.approx(VALUES[:count])
    assert abs(A @ vectors - vectors * values).max() < 1e-6
    assert abs(vectors.T @ vectors - np.eye(count)).max() < 1e-12


def test_all_pairs_fall():
    assert_top_pairs(all_pairs(A.__matmul__, 120), 120)


def test_ritz_values_rise_to_the_top_eigenvalues():
    pairs = ritz_pairs(A.__matmul__, GUESS, depth=0)
    for _ in range(25):
        before, pairs = pairs, ritz_pairs(A.__matmul__, pairs.vectors[:, :6], depth=2)
        assert (before.values[:6] - 1e-12 <= pairs.values[:6]).all()
        assert (pairs.values[:6] <= VALUES[:6] + 1e-12).all()
    assert_top_pairs(pairs)


def test_guesses_may_be_exact_repeated_or_zero():
    guess = np.column_stack([BASIS[:, :3], BASIS[:, 0], np.zeros(120)])
    assert_top_pairs(ritz_pairs(A.__matmul__, guess, depth=3))


def test_the_filter_finds_the_top_and_not_the_largest_in_size():
    pairs = ritz_pairs(A.__matmul__, GUESS, depth=0)
    for _ in range(5):
        pairs = filtered_pairs(A.__matmul__, pairs, low=-4.1, degree=20)
    assert_top_pairs(pairs)


@pytest.mark.parametrize("steps", [1, 5, 80, 400])
def test_lanczos_stays_inside_the_spectrum(steps):
    low, high = lanczos_range(A.__matmul__, GUESS[:, 0], steps)
    assert -4 - 1e-12 <= low <= high <= 3 + 1e-12
    assert steps < 80 or (low, high) == pytest.approx((-4, 3))


@pytest.mark.parametrize("value", [0.0, -2.0])
def test_lanczos_ends_on_a_multiple_of_the_identity(value):
    assert lanczos_range(lambda x: value * x, GUESS[:, 0], 10) == pytest.approx((value, value))
