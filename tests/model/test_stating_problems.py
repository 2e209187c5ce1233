"""What a `Problem` makes of its input, and how it judges a cover."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from tests.truth import tiny_problems

X = np.array([[0, 0], [2, 0], [4, 0], [4, 4], [9, 9]])
U = np.array([[1, 0], [1, 1], [0, 1], [0, 1], [0, 0]])
OBJECTIVE = 2 + (8 / 3 + 32 / 3)


@given(tiny_problems, st.integers(0, 10**6))
def test_objective_and_feasibility_agree_with_their_definitions(case, seed):
    rng, problem = np.random.default_rng(seed), case.problem
    size = problem.n * problem.k
    for total in (case.total, case.total, min(case.total + 1, size)):
        cover = neo.Cover((rng.permutation(size) < total).reshape(problem.n, -1))
        assert problem.is_feasible(cover) == case.is_feasible(cover)
        if cover.sizes.all():
            assert problem.objective(cover) == pytest.approx(case.objective(cover), abs=1e-12)
    assert problem.floor <= case.optimum() + 1e-12


@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        np.ndarray.tolist,
        np.float32,
        np.asfortranarray,
        sparse.csc_matrix,
        sparse.coo_array,
        pd.DataFrame,
        lambda x: pd.DataFrame(x).astype("Int64"),
        lambda x: pd.DataFrame(x).astype(str),
        lambda x: x + 1e8,
        lambda x: sparse.csr_array(x + 1e8),
        lambda x: np.column_stack([x, np.full(5, 7)]),
    ],
)
def test_every_form_of_points_gives_the_objective_worked_by_hand(convert):
    problem = neo.Problem.from_points(convert(X), 2, 0, 0.2)
    assert problem.objective(U) == pytest.approx(OBJECTIVE, rel=1e-7)
    assert problem.is_feasible(U)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_a_scale_scales_the_objective_of_points_and_not_of_a_graph(scale):
    points = neo.Problem.from_points(scale * X, 2)
    assert points.objective(U) / scale**2 == pytest.approx(OBJECTIVE)
    path = neo.Problem.from_graph(scale * nx.to_numpy_array(nx.path_graph(5)), 2)
    assert path.objective(U) == pytest.approx(-2 / 3 - 4 / 6)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array, np.float32])
def test_a_linear_kernel_is_its_points(convert):
    assert neo.Problem.from_kernel(convert(X @ X.T), 2).objective(U) == pytest.approx(OBJECTIVE)


def test_an_integer_weight_is_a_repeated_point():
    w = [1, 3, 2, 1, 1]
    repeated = neo.Problem.from_points(X.repeat(w, axis=0), 2).objective(U.repeat(w, axis=0))
    assert neo.Problem.from_points(X, 2, weights=w).objective(U) == pytest.approx(repeated)


def test_sparse_points_stay_sparse():
    n = 100_000
    problem = neo.Problem.from_points(sparse.eye_array(n), 1)
    assert problem.objective(np.ones((n, 1))) == pytest.approx(n - 1)


def test_the_callers_arrays_are_neither_changed_nor_shared():
    points, w = X.astype(float), np.ones(5)
    problem = neo.Problem.from_points(points, 2, weights=w)
    np.testing.assert_array_equal(points, X)
    points[0], w[1] = 5, 5
    assert problem.objective(U) == pytest.approx(OBJECTIVE)


@pytest.mark.parametrize("state", [neo.Problem.from_points, neo.Problem.from_kernel])
def test_a_series_of_weights_is_matched_by_label_if_the_rows_have_labels(state):
    frame = pd.DataFrame(X @ X.T, list("abcde"))
    weights = pd.Series([9, 5, 4, 3, 2, 1], list("zedcba"))
    assert state(frame, 2, weights=weights).weights.tolist() == [1, 2, 3, 4, 5]
    assert state(frame.to_numpy(), 2, weights=weights[1:]).weights.tolist() == [5, 4, 3, 2, 1]
    with pytest.raises(neo.InputError, match="none for the row 'a'"):
        state(frame, 2, weights=weights[:5])
    with pytest.raises(neo.InputError, match="'z' names more than one row"):
        state(frame, 2, weights=pd.concat([weights, weights[:1]]))


def test_a_data_frame_of_memberships_is_matched_by_label():
    problem = neo.Problem.from_points(pd.DataFrame(X, list("abcde")), 2, 0, 0.2)
    assert problem.objective(pd.DataFrame(U, list("abcde"))[::-1]) == pytest.approx(OBJECTIVE)


def test_a_cover_is_matched_by_label():
    problem = neo.Problem.from_points(pd.DataFrame(X, list("abcde")), 2, 0, 0.2)
    assert problem.objective(neo.Cover.from_clusters(["dcb", "ba"])) == pytest.approx(OBJECTIVE)
    with pytest.raises(neo.InputError, match="holds 'z'"):
        problem.objective(neo.Cover.from_clusters(["az", "b"]))
    with pytest.raises(neo.InputError, match="4 rows, and the problem 5"):
        problem.objective(U[:4])


def test_a_frame_of_memberships_is_matched_by_label():
    problem = neo.Problem.from_points(pd.DataFrame(X, list("abcde")), 2, 0, 0.2)
    assert problem.objective(pd.DataFrame(U, list("abcde"))[::-1]) == pytest.approx(OBJECTIVE)


def test_isolated_nodes_stay_outside_the_budgets():
    graph = nx.Graph({"x": "", "a": "b", "y": "", "c": "d"})
    with pytest.warns(neo.InputWarning, match="2 isolated") as caught:
        problem = neo.Problem.from_graph(graph, 2)
    cover = neo.Cover.from_clusters(["ab", "cd"])
    assert (len(caught), problem.n, problem.objective(cover)) == (1, 4, -2)
    assert problem.is_feasible(cover)
    assert problem.cover(problem.members(cover)).outliers() == ["x", "y"]
    assert not problem.is_feasible(neo.Cover.from_clusters(["abx", "cd"]))


def test_points_of_weight_zero_stay_outside_the_budgets():
    with pytest.warns(neo.InputWarning, match="1 point"):
        problem = neo.Problem.from_points(X, 2, 0.25, weights=[1, 1, 1, 1, 0])
    assert problem.is_feasible(U)
    assert problem.objective(U) == pytest.approx(OBJECTIVE)


def test_weights_of_edges_can_be_ignored():
    graph, factions = nx.karate_club_graph(), neo.datasets.karate_factions()
    for weighted, weight in ((True, "weight"), (False, None)):
        total = nx.normalized_cut_size(graph, factions.clusters()[0], weight=weight)
        problem = neo.Problem.from_graph(graph, 2, weighted=weighted)
        assert problem.objective(factions) == pytest.approx(total - 2)


def test_the_gap_of_a_graph_is_measured_on_its_total_cut():
    graph, points = neo.Problem.from_graph(nx.path_graph(5), 2), neo.Problem.from_points(X, 2)
    assert graph.gap(-1.8, -1.9) == pytest.approx(0.5)
    assert points.gap(10, 9) == pytest.approx(0.1)
    assert graph.gap(-2, -2) == points.gap(0, 0) == 0


def test_other_parameters_on_the_same_data():
    problem = neo.Problem.from_points(X, 2, 0.2, 0.2)
    other = problem.replace(k=3, alpha=0)
    assert repr(other) == "Problem(points, n=5, k=3, alpha=0, beta=0.2)"
    assert (problem.budgets.total, other.budgets.total) == (6, 5)


def frame(cell):
    return pd.DataFrame({"age": [1, 2], "size": [3, cell]}, ["ann", "bo"])


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (np.where(X == 2, np.nan, X), "NaN or an empty cell at row 1, column 0"),
        (sparse.csr_array(np.where(X == 2, np.inf, X)), "infinite value at row 1, column 0"),
        (frame(None), "empty cell at row 'bo', column 'size'"),
        (frame(" "), "empty cell at row 'bo', column 'size'"),
        (frame(pd.NA), "empty cell at row 'bo', column 'size'"),
        (frame("large"), "'large', which is not a real number, at row 'bo', column 'size'"),
        (np.ma.masked_equal(X, 2), "empty cell at row 1, column 0"),
        (pd.DataFrame(X, list("abcda")), "label 'a' names more than one row"),
        (X * 1j, "not a real number"),
        (X * 1e160, "too large to square"),
        ([[1, 2], [3]], "rows of equal length"),
        ([1, 2, 3], "two-dimensional"),
        (np.empty((0, 2)), "is empty"),
    ],
)
def test_bad_points_are_named(points, message):
    with pytest.raises(neo.InputError, match=message):
        neo.Problem.from_points(points, 1)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (lambda: neo.Problem.from_points(X, 2, weights=[1, 1]), r"shape \(5,\)"),
        (lambda: neo.Problem.from_points(X, 2, weights=[1, 1, -1, 1, 1]), "row 2 is -1"),
        (lambda: neo.Problem.from_points(X, 2, weights=[0] * 5), "all weights are zero"),
        (lambda: neo.Problem.from_points(X, 6), "from 1 to 5"),
        (lambda: neo.Problem.from_kernel(X, 2), "must be square"),
        (lambda: neo.Problem.from_kernel(np.tri(3), 2), r"differs at \(0, 1\)"),
        (lambda: neo.Problem.from_kernel(sparse.csr_array(np.tri(3)), 2), "must be symmetric"),
        (lambda: neo.Problem.from_graph(1 - np.eye(3), 2, objective="cut"), "objective must be"),
    ],
)
def test_bad_arguments_are_named(state, message):
    with pytest.raises(neo.InputError, match=message):
        state()
