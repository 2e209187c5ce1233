"""Loads, shares, the weighted Jaccard limit and the further objectives, by their definitions."""

import json
import math
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import sparse

import neo_opt as neo
from neo_opt import checker
from neo_opt.bounds.checking import root_of
from tests.truth import own_models

LINE = neo.Problem.from_points(np.arange(4.0)[:, None], k=2)
HALVES = [[1, 0], [1, 0], [0, 1], [0, 1]]


@given(own_models)
def test_the_problem_and_the_checker_judge_covers_as_the_definitions_do(case):
    problem, n, rng = case.problem, len(case.data), np.random.default_rng(0)
    instance = root_of(problem).instance
    within_budgets = case.__class__(**vars(case) | {"constraints": {}}).covers()
    for sets in [*rng.permutation(case.covers())[:4], *rng.permutation(within_budgets)[:6]]:
        U = sets >> np.arange(n)[:, None] & 1
        cover = neo.Cover(U)
        assert problem.is_feasible(cover) == case.is_feasible(cover)
        assert checker.is_feasible(instance, sparse.csr_array(U)) == case.is_feasible(cover)
        costs = [instance.cluster_cost(np.flatnonzero(u)) for u in U.T]
        assert [problem.objective(cover), sum(costs)] == pytest.approx([case.objective(cover)] * 2)
        V = instance.v[:, None] * U / np.sqrt(instance.v**2 @ U)
        for C in (instance.costs(), instance.costs(math.inf)):
            assert C.d @ U.sum(axis=1) - np.vdot(V, C @ V) == pytest.approx(sum(costs), abs=1e-9)


@given(own_models)
def test_the_checker_tries_every_cover_of_a_node_once(case):
    root, n = root_of(case.problem), len(case.data)
    tried = list(root.covers(np.random.default_rng(0).permutation(n)))
    assert len(set(map(checker.signature, tried))) == len(tried)
    every = {checker.signature(sets >> np.arange(n)[:, None] & 1) for sets in case.covers()}
    assert every <= set(map(checker.signature, tried))


def test_a_limit_that_is_met_in_decimals_is_met():
    assert LINE.constrained(load=([0.1, 0.2, 0.15, 0.15], 0.3, 0.3)).is_feasible(HALVES)
    assert not LINE.constrained(load=([0.1, 0.2 + 1e-13, 0.1, 0.1], None, 0.3)).is_feasible(HALVES)
    for n, members in ((45, 27), (1000, 999), (10, 3)):
        one = neo.Problem.from_points(np.arange(n)[:, None], k=1)
        fair = one.constrained(share=(np.arange(n) < members, members / n, members / n))
        assert fair.is_feasible(np.ones((n, 1)))


def test_values_are_matched_by_label_and_skip_rows_that_are_not_clustered():
    frame = pd.DataFrame({"x": [0.0, 1, 2, 3, 4]}, index=list("abcde"))
    with pytest.warns(neo.InputWarning, match="weight 0"):
        problem = neo.Problem.from_points(frame, k=2, weights=[1, 1, 0, 1, 1])
    demand = {"e": 4, "d": 3, "b": 2, "a": 1}
    for values in (demand, pd.Series(demand), [1, 2, np.nan, 3, 4]):
        (load,) = problem.constrained(load=(values, None, 6)).constraints.loads
        assert load.values.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"load": ([1, 2, 3, 4], 0, 4)}, "sum to at least 10; the high end must be at least 5"),
        ({"load": ([1, 2, 3, 4], 6, None)}, "the low end must be at most 5"),
        ({"load": ([1, 1, 1, 7], 0, 6)}, "none can hold 3"),
        ({"load": ([1, 2, 3], 0, 9)}, "a value for each of the 4 rows"),
        ({"load": ([1, 2, np.nan, 4], 0, 9)}, "nan for 2"),
        ({"load": ({0: 1, 1: 1}, 0, 9)}, "no value for 2, 3"),
        ({"load": ([1, 2, 3, 4], 9, 5)}, "the high end of load"),
        ({"load": ([1, 2, 3, 4], 9)}, r"must be \(values, low, high\)"),
        ({"load": np.ones(4)}, r"must be \(values, low, high\)"),
        ({"share": ([1, 0, 0, 0], 0.4, 0.6)}, "a share of 0.25 of all memberships"),
        ({"share": ([1, 0, 2, 0], 0.4, 0.6)}, "True or False"),
        ({"share": (list("fmfm"), 0.4, 0.6)}, "'f' for 0"),
        ({"share": ([1, 0, 1, 0], 40, 60)}, r"in \[0, 1\]"),
        ({"max_weighted_jaccard": 2}, "max_weighted_jaccard"),
    ],
)
def test_bad_limits_are_refused_with_their_cause(limits, cause):
    with pytest.raises(neo.InputError, match=cause):
        LINE.constrained(**limits)


@pytest.mark.parametrize(
    ("problem", "version"),
    [
        (LINE.constrained(max_size=3), 2),
        (LINE.constrained(load=([1, 2, 3, 4], 0, 6)), 3),
        (LINE.constrained(share=([1, 0, 1, 0], 0.4, 0.6)), 3),
        (LINE.constrained(max_weighted_jaccard=0.5), 3),
        (neo.Problem.from_quadratic(np.eye(3), 2), 3),
        (neo.Problem.from_graph(1 - np.eye(3), 2, objective="ratio_cut"), 3),
    ],
)
def test_a_release_that_would_drop_part_of_a_model_refuses_its_file(problem, version, tmp_path):
    neo.save(problem, path := tmp_path / "problem.npz")
    with zipfile.ZipFile(path) as archive:
        assert json.loads(archive.read("neo-opt.json"))["version"] == version


def test_an_exact_share_must_divide_the_memberships():
    with pytest.raises(neo.InputError, match="multiples of 2, but they sum to 7"):
        LINE.replace(k=3, alpha=0.75).constrained(share=([1, 0, 1, 0], 0.5, 0.5))


@given(own_models)
def test_a_saved_model_is_the_same_model(tmp_path_factory, case):
    neo.save(case.problem, path := tmp_path_factory.mktemp("own") / "problem.npz")
    loaded = neo.load(path)
    assert repr(loaded) == repr(case.problem)
    np.testing.assert_equal(loaded.constraints.as_saved(), case.problem.constraints.as_saved())
    np.testing.assert_equal([loaded.d, loaded.weights], [case.problem.d, case.problem.weights])
