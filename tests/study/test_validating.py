"""A sweep against known optima, its summary and its profile, on a case worked by hand."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import neo_opt as neo

# The optimum is {0, 2}, {10, 12} at 4. The cover {0}, {2, 10, 12} costs 56.
LINE = neo.Problem.from_points([[0], [2], [10], [12]], k=2)
BEST, FAIR, SHORT = (
    neo.Cover.from_clusters(clusters, range(4))
    for clusters in ([[0, 1], [2, 3]], [[0], [1, 2, 3]], [[0], [3]])
)
LIBRARY = {"line": neo.Result(LINE, BEST, 4.0, 4.0, neo.Status.OPTIMAL)}


@pytest.fixture(autouse=True)
def _on_one_core(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    plt.switch_backend("Agg")
    yield
    plt.close("all")


@pytest.fixture
def frame():
    methods = {"sure": lambda p, seed: BEST, "shaky": lambda p, seed: [BEST, FAIR, SHORT][seed]}
    with pytest.warns(neo.InputWarning, match="1 of 8 runs have an error.*IndexError"):
        return neo.sweep(LIBRARY, methods=methods, seeds=range(4))


def curves(ax):
    return {line.get_label(): line.get_xydata().tolist() for line in ax.lines}


def test_each_row_says_how_far_it_is_from_the_optimum(frame):
    shaky = frame[frame["method"] == "shaky"]
    assert frame["optimum"].tolist() == [4] * 8
    np.testing.assert_allclose(shaky["excess"], [0, 13, np.nan, np.nan])
    assert shaky["status"].tolist() == ["converged", "converged", "infeasible", "failed"]
    assert shaky["error"].iloc[2].startswith("not feasible: ")


def test_a_result_is_not_believed():
    def boast(problem, seed):
        return neo.Result(problem, [FAIR, SHORT][seed], 4.0, 0.0, neo.Status.CONVERGED)

    frame = neo.sweep(LIBRARY, methods=boast, seeds=[0, 1])
    assert frame["objective"].tolist() == pytest.approx([56, 0])
    assert frame["status"].tolist() == ["converged", "infeasible"]


def test_an_optimum_holds_for_its_own_budgets_only():
    frame = neo.sweep(LIBRARY, alpha=[0, 0.25], methods=lambda p, seed: BEST)
    assert frame["optimum"].isna().tolist() == [False, True]


def test_the_excess_of_a_graph_is_a_share_of_its_total_cut():
    path = neo.Problem.from_graph(np.eye(4, k=1) + np.eye(4, k=-1), 2)
    library = [neo.Result(path, BEST, -4 / 3, -4 / 3, neo.Status.OPTIMAL)]
    (excess,) = neo.sweep(library, methods=lambda p, seed: FAIR)["excess"]
    assert excess == pytest.approx((1 + 1 / 5) / (2 / 3) - 1)


def test_a_result_that_is_not_proven_is_no_optimum():
    with pytest.raises(neo.InputError, match="'line' is not a proven optimum"):
        neo.sweep({"line": neo.Result(LINE, BEST, 4.0, 0.0, neo.Status.CONVERGED)})


def test_the_summary_counts_every_run(frame):
    table = neo.summarize(frame).loc[:, :"worst excess"]
    assert table.index.tolist() == ["sure", "shaky"]
    np.testing.assert_allclose(table, [[4, 0, 0, 4, 0, 0], [4, 1, 1, 1, 6.5, 13]])
    assert "shaky & 4 & 1 & 1 & 1 & 6.5 & 13.0" in table.to_latex(float_format="%.1f")


def test_a_profile_by_excess(frame):
    drawn = curves(neo.plot.profile(frame))
    np.testing.assert_allclose(drawn["sure"], [[0, 1], [26, 1]])
    np.testing.assert_allclose(drawn["shaky"], [[0, 0.25], [13, 0.5], [26, 0.5]])


def test_a_profile_by_time_counts_only_runs_that_reach_the_optimum(frame):
    frame["time"] = [3, 5, 5, 5, 1, 1, 1, np.nan]
    assert curves(neo.plot.profile(frame, "time")) == {
        "sure": [[1, 0.75], [3, 1], [6, 1]],
        "shaky": [[1, 0.25], [6, 0.25]],
    }
    blind = frame.drop(columns=["optimum", "excess"])
    assert curves(neo.plot.profile(blind))["shaky"] == [[1, 0.5], [10, 0.5]]
    with pytest.raises(neo.InputError, match="needs optima"):
        neo.plot.profile(blind, "excess")


@pytest.mark.parametrize("function", [neo.summarize, neo.plot.profile])
def test_a_library_is_no_frame(function):
    with pytest.raises(neo.InputError, match="what sweep returns"):
        function(LIBRARY)
