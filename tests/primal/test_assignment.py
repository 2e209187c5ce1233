"""The assignment step against Algorithm 5 as printed, one membership at a time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from neo_opt.model.budgets import Budgets
from neo_opt.primal import assignment as module
from neo_opt.primal import centres
from neo_opt.primal.assignment import assign, assignment
from neo_opt.primal.centres import Centres, Space
from neo_opt.primal.frontier import _cheapest_within

seeds = st.integers(0, 10**6)


def printed(costs, budgets):
    U = np.zeros(costs.shape, dtype=bool)
    for made in range(budgets.total):
        closed = U.any(axis=1, keepdims=True) if made < budgets.covered else U
        U.flat[np.where(closed, np.inf, costs).argmin()] = True
    return U


def random_budgets(rng, n, k):
    covered = int(rng.integers(n // 2, n + 1))
    return Budgets(n, k, int(rng.integers(max(covered, k), n * k + 1)), covered)


def test_a_case_by_hand():
    costs = np.array([[1, 2], [3, 9], [9, 4], [7, 8]])
    found = assignment(costs, Budgets(n=4, k=2, total=4, covered=3))
    assert found.members.toarray().tolist() == [[1, 1], [1, 0], [0, 1], [0, 0]]
    assert (found.nearest_limit, found.extra_limit) == (4, 2)


@pytest.mark.parametrize("block", [7, module.BLOCK])
@given(seed=seeds, tied=st.booleans())
def test_selection_is_the_printed_algorithm(block, seed, tied):
    rng = np.random.default_rng(seed)
    budgets = random_budgets(rng, 30, int(rng.integers(1, 6)))
    costs = rng.normal(size=(30, budgets.k))
    costs = costs.round() if tied else costs
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "BLOCK", block)
        members = assign(costs, budgets)
    assert not budgets.violations(members)
    if (expected := printed(costs, budgets)).any(axis=0).all():
        assert (members.toarray() == expected).all()


@pytest.mark.parametrize("lure", [0, 3])
def test_a_sample_that_misleads_changes_nothing(monkeypatch, lure):
    n, k = 1024, 4
    costs = np.random.default_rng(0).normal(size=(n, k))
    costs[np.linspace(0, n - 1, module._RUNS).astype(int)] -= lure
    budgets = Budgets(n, k, n + 200, n - 10)
    monkeypatch.setattr(module, "BLOCK", module._RUNS * k)
    assert (assign(costs, budgets).toarray() == printed(costs, budgets)).all()


def test_an_empty_cluster_takes_the_dearest_membership():
    members = assign(np.array([[1, 9], [5, 9], [2, 9]]), Budgets(3, 2, 3, 3))
    assert members.toarray().tolist() == [[1, 0], [0, 1], [1, 0]]


def test_nan_costs_are_refused():
    with pytest.raises(ValueError, match="NaN"):
        assign(np.full((3, 2), np.nan), Budgets(3, 2, 3, 3))


@pytest.mark.parametrize("form", ["points", "sparse points", "kernel", "sparse kernel"])
@given(seed=seeds, block=st.sampled_from([64, module.BLOCK]))
def test_every_form_of_data_gives_the_distances_to_the_means(form, seed, block):
    rng = np.random.default_rng(seed)
    n, k = 24, 5
    X = rng.normal(size=(n, 30)) * (rng.random((n, 30)) < 0.1)
    w, U = rng.uniform(0.5, 2, n), (rng.random((n, k)) < 0.1) | np.eye(n, k, dtype=bool)
    means = (U.T * w) @ X / (U.T @ w)[:, None]
    costs = w[:, None] * ((X[:, None] - means) ** 2).sum(axis=2)

    data = X if "points" in form else X @ X.T
    state = neo.Problem.from_points if "points" in form else neo.Problem.from_kernel
    problem = state(sparse.csr_array(data) if "sparse" in form else data, k, weights=w)
    budgets = random_budgets(rng, n, k)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(centres, "BLOCK", block)
        found = Centres(Space(problem.kernel, w), sparse.csr_array(U))
        members = found.assign(budgets).toarray()
    assert found.objective == pytest.approx(costs[U].sum())
    assert found.nearest() == pytest.approx(costs.min(axis=1))
    if (expected := printed(costs, budgets)).any(axis=0).all():
        assert costs[members].sum() == pytest.approx(costs[expected].sum())


@given(seed=seeds)
def test_weighted_selection_takes_what_a_sort_would(seed):
    rng = np.random.default_rng(seed)
    costs = (rng.normal(size=60) * 10.0 ** rng.integers(-9, 9, 60)).astype(np.float32)
    costs[:2] = -np.inf, np.inf
    sizes, budget = rng.integers(1, 5, 60), int(rng.integers(0, 200))
    order = np.argsort(costs)[:-1]
    chosen = _cheapest_within(costs, np.arange(60, dtype=np.uint32), sizes, budget)
    assert set(np.flatnonzero(chosen)) == set(order[np.cumsum(sizes[order]) <= budget])
