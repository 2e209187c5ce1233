"""The optimum against a parameter, on tables and results whose figures are given by hand."""

import numpy as np
import pandas as pd
import pytest

import neo_opt as neo
from tests.plot.test_lines import names

INF, NAN = np.inf, np.nan
LINE = neo.Problem.from_points([[0], [2], [10], [12]], k=2)
PAIRS, LOPSIDED = neo.Cover(np.eye(2)[[0, 0, 1, 1]]), neo.Cover(np.eye(2)[[0, 1, 1, 1]])


def table(*rows, **columns):
    frame = pd.DataFrame(rows, columns=["k", "objective", "checkable_bound", "status"])
    usual = {"problem": 0, "alpha": 0.0, "beta": 0.0, "method": "solve", "time": 1.0, "gap": 0.0}
    return frame.assign(**usual | {"proven": frame["status"] == "optimal"} | columns)


def marked(ax, kind):
    return [xy for line in ax.lines if line.get_gid() == kind for xy in line.get_xydata().tolist()]


def bars(ax):
    """Each as its place and its two ends, which are infinite beyond the axes."""
    low, high = ax.get_ylim()
    return [
        (x, a if a > low else -INF, b if b < high else INF)
        for each in ax.collections
        if hasattr(each, "get_segments")
        for (x, a), (_, b) in each.get_segments()
    ]


def test_seeds_give_their_best_cover_and_their_best_checked_bound(ax):
    frame = table((2, 9, 4, "converged"), (2, 8, 3, "converged"), (3, 2, 2, "optimal"))
    assert neo.plot.optimum(frame.assign(lower_bound=[8, 8, 2]), ax=ax) is ax
    assert bars(ax) == [(2, 4, 8)]
    assert (marked(ax, "best cover"), marked(ax, "proven optimal")) == ([[2, 8]], [[3, 2]])
    assert names(ax) == ["proven optimal", "best cover", "proven range"]


def test_what_is_not_known_is_not_drawn_as_known(ax):
    frame = table(
        (1, 9, -INF, "converged"),
        (2, 1, 5, "time_limit"),
        (3, 1, INF, "infeasible"),
        (4, 1, 3, "infeasible"),
        (5, NAN, NAN, "failed"),
        gap=[INF, NAN, NAN, NAN, NAN],
    )
    neo.plot.optimum(frame, ax=ax).figure.draw_without_rendering()
    assert bars(ax) == [(1, -INF, 9), (2, 5, INF), (4, 3, INF), (5, -INF, INF)]
    kinds = "best cover", "no bound", "no cover found", "infeasible"
    assert [[x for x, _ in marked(ax, kind)] for kind in kinds] == [[1], [1, 5], [2, 4, 5], [3]]
    assert ax.get_xlim()[1] > 5


@pytest.mark.parametrize(
    ("columns", "lines"),
    [
        ({"problem": list("aabb")}, ["a", "b"]),
        ({"problem": list("aabb"), "k": [2, 3, 4, 5]}, ["a", "b"]),
        ({"problem": list("aabb"), "alpha": [0.1, 0.2, 0.3, 0.4]}, ["a", "b"]),
        ({"alpha": [0, 0, 0.5, 0.5]}, ["α = 0", "α = 0.5"]),
        ({"problem": range(4), "alpha": [0, 0, 0.5, 0.5]}, ["α = 0", "α = 0.5"]),
        ({"problem": range(4), "k": [2, 3, 4, 5]}, []),
        ({"alpha": [0.1, 0.2, 0.1, 0.2], "method": list("aabb")}, []),
    ],
)
def test_each_problem_has_a_line(ax, columns, lines):
    frame = table(*[(2, 9, 4, "converged"), (3, 5, 1, "converged")] * 2, **columns)
    assert names(neo.plot.optimum(frame, ax=ax))[:-2] == lines


def test_any_column_will_do_and_a_table_of_an_earlier_release_claims_no_proof(ax):
    frame = table((2, 9, 4, "optimal"), (2, 7, 6, "converged"), problem=["$a$", "b"])
    frame = frame.drop(columns="proven").rename(columns={"checkable_bound": "lower_bound"})
    neo.plot.optimum(frame, "problem", ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["$a$", "b"]
    assert (bars(ax), names(ax)) == ([(0, 4, 9), (1, 6, 7)], ["best cover", "range"])


def test_results_by_number_show_only_what_is_checked_and_feasible(ax):
    claimed = neo.Result(LINE, PAIRS, 4.0, 4.0, neo.Status.OPTIMAL)
    unmet = neo.Result(LINE.constrained(max_size=2), LOPSIDED, 56.0, 0.0, neo.Status.TIME_LIMIT)
    neo.plot.optimum({"a": {0.5: unmet, 0.25: claimed}, "b": {1: claimed}}, "least share", ax=ax)
    assert bars(ax) == [(0.25, 0, 4), (0.5, 0, INF), (1, 0, 4)]
    assert (ax.get_xlabel(), names(ax)[:3]) == ("least share", ["a", "b", "best cover"])


def test_results_in_a_list_are_told_apart_by_data_and_constraints(ax):
    problems = [p.replace(alpha=a) for p in (LINE, LINE.constrained(max_size=3)) for a in (0, 0.25)]
    results = [neo.Result(p, PAIRS, 4.0, 0.0, neo.Status.CONVERGED) for p in problems]
    neo.plot.optimum(results, "alpha", ax=ax)
    assert (ax.get_xlabel(), names(ax)[:2]) == ("α", ["problem 0", "problem 1"])


@pytest.mark.parametrize(
    ("runs", "x", "message"),
    [
        ([], "k", "runs is empty"),
        (table(), "k", "runs is empty"),
        ([LINE], "k", "got a Problem"),
        (table((2, 9, 4, "converged")), "gamma", "x must be one of"),
        (table((INF, 9, 4, "converged")), "k", "k must be finite"),
        (table((2, 9, 8, "converged"), (2, 5, 4, "converged")), "k", "not of one problem"),
    ],
)
def test_bad_input_is_named(ax, runs, x, message):
    with pytest.raises(neo.InputError, match=message):
        neo.plot.optimum(runs, x, ax=ax)
