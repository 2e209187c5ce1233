import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import neo_opt as neo
from tests.baselines.cocluster import truth

RNG = np.random.default_rng(0)
X = np.kron([[9, 0, 3], [0, 6, 0]], np.ones((6, 3))) + RNG.random((12, 9)) * np.eye(12, 9)
BUDGETS = (2, 3, 0.0, 0.1, 0.12, 0.0)


def quick(*arguments, **more):
    return neo.cocluster(*arguments, **{"restarts": 5} | more)


def sets(both):
    return [sorted(side.clusters()) for side in (both.rows, both.columns)]


def read_only(matrix):
    matrix = matrix.copy()
    matrix.flags.writeable = False
    return matrix


@pytest.mark.parametrize(
    ("convert", "scale"),
    [
        (read_only, 1),
        (np.ndarray.tolist, 1),
        (np.float32, 1),
        (pd.DataFrame, 1),
        (sparse.csc_matrix, 1),
        (sparse.coo_array, 1),
        (lambda x: x + 1e8, 1),
        (lambda x: sparse.csr_array(x + 1e8), 1),
        (lambda x: x * 1e8, 1e8),
        (lambda x: x * 1e-8, 1e-8),
    ],
)
def test_every_form_gives_the_same_clusters(convert, scale):
    expected, found = quick(X, 2, 3), quick(convert(X), 2, 3)
    assert sets(expected) == [
        np.arange(12).reshape(2, 6).tolist(),
        np.arange(9).reshape(3, 3).tolist(),
    ]
    assert sets(found) == sets(expected)
    assert found.objective / scale**2 == pytest.approx(expected.objective, rel=1e-5)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("matrix", [np.zeros((6, 5)), np.ones((6, 5)), np.pad(np.eye(4, 3), 1)])
@pytest.mark.parametrize(
    "budgets",
    [
        (1, 1),
        (3, 2),
        (6, 5),
        (3, 2, 2, 0, 1, 0),
        (2, 2, -0.5, 0.5, -0.4, 0.4),
        (3, 2, *["auto"] * 4),
    ],
)
def test_degenerate_matrices_and_extreme_budgets(convert, matrix, budgets):
    both = quick(convert(matrix), *budgets)
    rows = neo.Problem.from_points(matrix, budgets[0], both.alpha_rows, both.beta_rows)
    columns = neo.Problem.from_points(matrix.T, budgets[1], both.alpha_cols, both.beta_cols)
    assert rows.violations(both.rows) == columns.violations(both.columns) == []
    U, V = both.rows.matrix.toarray(), both.columns.matrix.toarray()
    assert both.objective == pytest.approx(truth.objective(matrix, U, V), abs=1e-12)


def test_auto_estimates_each_side_as_for_points():
    matrix = RNG.normal(size=(60, 40))
    both = quick(matrix, 3, 2, "auto", "auto", "auto", "auto", restarts=1)
    rows, columns = (neo.Problem.from_points(x, k, "auto") for x, k in ((matrix, 3), (matrix.T, 2)))
    assert (both.alpha_rows, both.alpha_cols) == (rows.alpha, columns.alpha)
    assert f"alpha = {rows.alpha:.4g}" in repr(both)


def test_labels_come_from_a_frame_or_a_table_and_the_rows_can_start_solve():
    frame = pd.DataFrame(X, list("abcdefghijkl"), list("rstuvwxyz"))
    both = quick(frame, *BUDGETS)
    assert (both.rows.labels, both.columns.labels) == (tuple(frame.index), tuple(frame.columns))
    table = neo.io.Table(X, tuple(frame.index), tuple(frame.columns))
    named = quick(X, *BUDGETS, row_labels=frame.index, column_labels=frame.columns)
    assert sets(quick(table, *BUDGETS)) == sets(named) == sets(both)
    assert quick(frame, 2, 3, alpha_cols=both.columns).alpha_cols == 1 / 9
    problem = neo.Problem.from_points(frame[::-1], 2, 0.0, 0.1)
    assert neo.solve(problem, init=both.rows, effort=0).objective <= problem.objective(both.rows)


@pytest.mark.parametrize("sides", ["attribute", "rows", "columns", "colouring", "igraph"])
def test_a_bipartite_graph_is_its_table(sides):
    table, graph = neo.datasets.southern_women(), nx.davis_southern_women_graph()
    more = {"rows": {"row_labels": table.index}, "columns": {"column_labels": table.columns}}
    if sides == "igraph":
        graph = pytest.importorskip("igraph").Graph.from_networkx(
            graph, vertex_attr_hashable="name"
        )
        graph.vs["type"] = graph.vs["bipartite"]
    elif sides != "attribute":
        graph = neo.Graph.of(graph)
    assert sets(quick(graph, *BUDGETS, **more.get(sides, {}))) == sets(quick(table, *BUDGETS))


def test_isolated_nodes_stay_outside_the_budgets():
    graph = nx.davis_southern_women_graph()
    expected = quick(graph, 2, 2)
    graph.add_node("nobody", bipartite=0)
    with pytest.warns(neo.InputWarning, match="1 isolated"):
        both = quick(graph, 2, 2)
    assert (sets(both), both.rows.outliers()) == (sets(expected), ["nobody"])


def test_unmarked_components_are_warned_of():
    with pytest.warns(neo.InputWarning, match="2 components and no marked sides"):
        assert quick(nx.Graph(["ab", "cd"]), 2, 2).rows.labels == ("a", "c")


def test_an_integer_weight_is_a_repeated_row():
    w = np.arange(12) % 3
    with pytest.warns(neo.InputWarning, match="weight 0"):
        both = quick(X, 2, 3, weights=w)
    assert both.rows.outliers() == [0, 3, 6, 9]
    assert both.objective == pytest.approx(quick(X.repeat(w, axis=0), 2, 3).objective)


def test_any_pair_of_covers_can_be_the_start():
    both = neo.cocluster(X, *BUDGETS, init=(np.zeros((12, 2)), np.ones((9, 3))), max_steps=0)
    assert (both.rows.matrix.nnz, both.columns.matrix.nnz) == (12, 10)


def test_limits_are_reported_with_a_feasible_result():
    matrix = RNG.normal(size=(40, 30))
    for limit, status in ({"time_limit": 0}, "time_limit"), ({"max_steps": 1}, "iteration_limit"):
        both = quick(matrix, 4, 3, 0.5, **limit)
        assert (str(both.status), both.rows.matrix.nnz, both.columns.matrix.nnz) == (status, 60, 30)


def test_the_seed_fixes_the_answer_at_any_thread_count(monkeypatch):
    matrix, found = RNG.normal(size=(300, 40)), []
    for seed, threads in ((0, "1"), (0, "2"), (1, "2")):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        found.append(sets(quick(matrix, 5, 4, 0.2, seed=seed, restarts=6)))
    assert found[0] == found[1] != found[2]


def test_memory_follows_the_stored_entries():
    matrix = sparse.random_array((30_000, 20_000), density=1e-4, rng=0)
    quick(sparse.csr_array(X), 2, 2, 0.1)  # compiles
    tracemalloc.start()
    both = quick(matrix, 4, 4, 0.1, 0.01, max_steps=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert both.rows.matrix.nnz == 33_000
    assert peak < 50e6  # the dense matrix has 4,800 MB


@pytest.mark.parametrize(
    ("matrix", "arguments", "message"),
    [
        (X, {"k": 13}, "k must be an integer from 1 to 12"),
        (X, {"l": 10}, "l must be an integer from 1 to 9"),
        (X, {"alpha_rows": 2}, r"alpha_rows must be in \[-beta_rows, k - 1\]"),
        (X, {"alpha_cols": -0.5}, r"alpha_cols must be in \[-beta_cols, l - 1\]"),
        (X, {"beta_cols": 1}, r"beta_cols must be a number in \[0, 1\)"),
        (X, {"alpha_cols": "guess"}, "alpha_cols must be"),
        (X, {"restarts": 0}, "restarts must be"),
        (X, {"weights": [1, 2]}, r"shape \(12,\)"),
        (X, {"init": np.eye(12)}, "pair of covers"),
        (X, {"init": (np.eye(12), np.eye(9))}, r"\(k, l\) = \(2, 2\) clusters; got \(12, 9\)"),
        (X, {"column_labels": "ab"}, "2 labels for 9"),
        (np.where(X == 3, np.nan, X), {}, "NaN or an empty cell at row 0, column 6"),
        (nx.cycle_graph(5), {}, "must be bipartite"),
        (nx.cycle_graph(4), {"row_labels": [0, 7]}, "row_labels must name nodes"),
    ],
)
def test_bad_input_is_named(matrix, arguments, message):
    with pytest.raises(neo.InputError, match=message):
        neo.cocluster(matrix, **{"k": 2, "l": 2} | arguments)


def test_pandas_weights_and_covers_are_matched_by_label():
    frame = pd.DataFrame(X, list("abcdefghijkl"), list("rstuvwxyz"))
    weights = pd.Series(np.arange(1.0, 13), frame.index)
    both = quick(frame, *BUDGETS, weights=weights.to_numpy())
    assert quick(frame, *BUDGETS, weights=weights[::-1]).objective == both.objective
    covers = (side.to_frame()[::-1] for side in (both.rows, both.columns))
    objective = neo.cocluster_objective(frame, *covers, weights=weights[::-1])
    assert objective == pytest.approx(both.objective)
