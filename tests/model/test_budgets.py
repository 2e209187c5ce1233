import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from neo_opt.model.budgets import Budgets


@pytest.mark.parametrize(
    ("arguments", "total", "covered"),
    [
        ((62, 2, 0.2, 0.05), 74, 59),
        ((10, 2, 0.25, 0.05), 13, 9),  # halves go away from zero, not to the even number
        ((10, 2, -0.25, 0.25), 7, 7),
        ((50, 2, 0.29, 0.29), 65, 35),  # 14.499999999999998 in floating point
        ((5, 1, 0, 0), 5, 5),
        ((5, 5, 4, 0), 25, 5),
        ((5, np.int64(2), np.float32(1), 0), 10, 5),
    ],
)
def test_counts_worked_by_hand(arguments, total, covered):
    budgets = Budgets.of(*arguments)
    assert (budgets.total, budgets.covered) == (total, covered)


@given(st.integers(1, 10**7), st.integers(0, 999))
def test_decimal_shares_round_as_in_exact_arithmetic(n, thousandths):
    count = math.floor(Fraction(thousandths, 1000) * n + Fraction(1, 2))
    budgets = Budgets.of(n, min(n, 2), min(n - 1, thousandths / 1000), thousandths / 1000)
    assert budgets.covered == n - count
    assert budgets.total == (n + count if n > 1 else 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 0, 0), "k must be an integer from 1 to 10; got 0"),
        ((11, 0, 0), "from 1 to 10; got 11"),
        ((2.5, 0, 0), "k must be an integer"),
        ((True, 0, 0), "k must be an integer"),
        ((2, 1.01, 0), r"\[0, 1\]; got 1.01"),
        ((2, -0.2, 0.1), r"\[-0.1, 1\]; got -0.2"),
        ((2, np.nan, 0), "alpha must be a number"),
        ((2, 0, 1), r"beta must be a number in \[0, 1\)"),
        ((2, 0, -0.1), r"beta must be a number in \[0, 1\)"),
        ((8, -0.5, 0.5), r"leaves 5 membership.* \[-0.2, 7\], or k at most 5"),
    ],
)
def test_errors_give_the_legal_range(arguments, message):
    with pytest.raises(neo.InputError, match=message):
        Budgets.of(10, *arguments)


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ([[1, 1], [1, 0], [0, 1], [0, 0]], []),
        ([[1, 0], [1, 0], [0, 1], [0, 1]], []),
        ([[1, 0]] * 4, ["1 empty cluster(s)"]),
        ([[1, 1], [1, 1], [0, 0], [0, 0]], ["2 unassigned, where 1 may be"]),
        ([[1, 1], [1, 0], [0, 1], [0, 1]], ["5 memberships, not 4"]),
        ([[1]] * 4, ["1 clusters, not 2"]),
    ],
)
def test_each_broken_budget_is_named(matrix, expected):
    assert Budgets.of(4, 2, 0, 0.25).violations(sparse.csr_array(matrix)) == expected
