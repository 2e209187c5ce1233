from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import neo_opt as neo
from neo_solvers import Trace

PROBLEM = neo.Problem.from_points(np.eye(2), 2)


def result(*records, objective=10.0, lower_bound=8.0):
    cover, status = neo.Cover(np.eye(2)), neo.Status.CONVERGED
    more = {"history": Trace(records), "elapsed": 4.0, "settings": {"method": "solve"}}
    return neo.Result(PROBLEM, cover, objective, lower_bound, status, **more)


def run(*infeasibilities):
    return result(
        *(
            {"time": step / 2, "objective": -step, "infeasibility": x, "evaluations": 10 * step}
            for step, x in enumerate(infeasibilities)
        )
    )


def names(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_solvers_are_drawn_together_on_a_logarithmic_axis(ax):
    assert neo.plot.convergence({"a": run(0, 1, 0.1), "_b": run(1, 1e-3)}, ax=ax) is ax
    drawn = [line.get_xydata().tolist() for line in ax.lines]
    assert drawn == [[[10, 1], [20, 0.1]], [[0, 1], [10, 1e-3]]]
    assert (ax.get_yscale(), ax.get_xlabel(), names(ax)) == ("log", "evaluations", ["a", "_b"])


def test_the_default_is_what_all_runs_have(ax):
    neo.plot.convergence([run(1, 0.1), result({"time": 1.0, "objective": 3.0})], ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (s)", "objective")
    assert names(ax) == ["solve 0", "solve 1"]


def test_methods_that_differ_are_compared_in_seconds(ax):
    runs = [replace(run(1, 0.1), settings={"method": method}) for method in ("alm", "sdp")]
    assert neo.plot.convergence(runs, ax=ax).get_xlabel() == "time (s)"
    assert ax.lines[1].get_xdata().tolist() == [0, 0.5]


def test_32_runs_differ_in_colour_and_their_legend_hides_none(ax):
    neo.plot.convergence([run(1, 2.0**-i) for i in range(32)], x="step", ax=ax)
    ax.figure.draw_without_rendering()
    assert len({line.get_color() for line in ax.lines}) == 32
    assert not ax.get_legend().get_window_extent().overlaps(ax.bbox)


def test_bound_and_incumbent_run_to_the_end(ax):
    records = [
        {"time": 1.0, "objective": 12.0, "lower_bound": 0.0},
        {"time": 2.0, "objective": 10.0, "lower_bound": 7.0},
    ]
    assert neo.plot.bounds(result(*records), ax=ax) is ax
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), [[1, 12], [2, 10], [4, 10]])
    np.testing.assert_array_equal(ax.lines[1].get_xydata(), [[1, 0], [2, 7], [4, 8]])
    assert 0 < ax.get_ylim()[0] < 7
    assert names(ax) == ["best objective 10", "lower bound 8", "gap 20.00%"]


def test_a_result_with_no_bound_and_no_trace_shows_its_objective(ax):
    neo.plot.bounds(result(lower_bound=-np.inf), ax=ax).figure.draw_without_rendering()
    assert names(ax) == ["best objective 10"]


def test_conductance_against_coverage(ax):
    cover = neo.Cover.from_clusters([[3], [0, 1]])
    assert neo.plot.coverage(nx.path_graph(4), cover, ax=ax) is ax
    values, edges, _ = ax.patches[0].get_data()
    np.testing.assert_allclose(values, [1 / 3, 1])
    np.testing.assert_allclose(edges, [0, 0.5, 0.75])
    assert names(ax) == ["cover: AUC 0.667"]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: neo.plot.convergence([]), "runs is empty"),
        (lambda: neo.plot.convergence([PROBLEM]), "a Problem has no trace"),
        (lambda: neo.plot.convergence(result()), "has no trace"),
        (lambda: neo.plot.convergence(run(1), "loss"), "quantity must be one of .*'objective'"),
        (lambda: neo.plot.bounds(neo.Cover(np.eye(2))), "draws a Result"),
        (lambda: neo.plot.bounds(PROBLEM), "draws a Result"),
        (lambda: neo.plot.coverage(nx.path_graph(2), np.eye(2), "cut"), "metric must be one of"),
    ],
)
def test_bad_input_is_named(draw, message):
    with pytest.raises(neo.InputError, match=message):
        draw()
