"""What a sweep says of proofs and trees, and how it tells problems apart."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import neo_opt as neo
from neo_opt.study.digests import digest
from neo_opt.study.store import _data
from neo_solvers import Trace
from tests.bounds.test_branch_and_price import OVERLAP
from tests.study.cases import karate, stripes
from tests.study.test_validating import BEST, FAIR, LINE

TREE = partial(neo.solve, search=neo.Iterative(), bound=neo.BranchAndPrice(), tol=1e-4)


@pytest.fixture(autouse=True)
def _on_one_core(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="module")
def solved():
    return neo.solve(LINE, bound=neo.Semidefinite(), effort=0.1)


def row_of(result, **options):
    method = {"given": lambda problem, seed: replace(result, problem=problem)}
    return neo.sweep(result.problem, methods=method, **options).iloc[0]


def test_only_a_checked_proof_counts(solved):
    assert row_of(solved)["proven"]
    claimed = row_of(replace(solved, certificate=None))
    assert claimed[["status", "proven", "checkable_bound"]].tolist() == ["optimal", False, 0]
    assert not row_of(replace(solved, cover=FAIR))["proven"]
    forged = replace(solved.certificate, lower_bound=56.0)
    with pytest.warns(neo.InputWarning, match="CertificateError"):
        row = row_of(replace(solved, cover=FAIR, lower_bound=56.0, certificate=forged))
    assert row[["status", "proven"]].tolist() == ["failed", False]


@pytest.fixture(scope="module")
def grown():
    """A result whose proof is a tree, and the last certificate from before it branched."""
    steps = []
    result = TREE(OVERLAP, callback=steps.append)
    certificates = [step.state.certificate for step in steps]
    return result, [each for each in certificates if len(each.leaves) < 2][-1]


def test_a_tree_and_one_that_is_resumed(grown, tmp_path):
    result, root = grown
    row = row_of(result, directory=tmp_path)
    assert row["root_gap"] == pytest.approx(1 - root.verify(OVERLAP) / result.objective)
    assert row["root_gap"] > 1e-4 >= row["gap"]
    assert row["proven"]
    assert row["nodes"] > 1
    assert row_of(result, directory=tmp_path).equals(row)
    assert math.isnan(row_of(TREE(OVERLAP, init=result))["root_gap"])


def test_a_bound_with_no_tree_is_all_root(solved):
    row = row_of(replace(solved, cover=FAIR))
    assert (row["root_gap"], row["nodes"]) == (pytest.approx(1 - 4 / 56), 0)


@pytest.mark.parametrize(
    ("steps", "root_gap", "nodes"),
    [
        ([(0.2, 1), (0.7, 1), (0.8, 3), (1, 5)], 0.3, 5),
        ([(0.2, 1), (0.6, 2), (0.8, 4), (1, 6)], 0.4, 6),  # the root is solved twice
        ([(0.2, 1), (0.5, 3), (0.5, 1), (1, 7)], 0.8, 10),  # one tree hands over to another
    ],
)
def test_the_root_ends_at_the_first_branching(grown, steps, root_gap, nodes):
    result = grown[0]
    rows = [{"stage": stage, "lower_bound": 0.0} for stage in ("search", "bound")]
    rows += [{"stage": "exact", "lower_bound": x * result.objective, "nodes": n} for x, n in steps]
    row = row_of(replace(result, history=Trace(tuple(rows))))
    assert (row["root_gap"], row["nodes"]) == (pytest.approx(root_gap), nodes)


def test_a_search_has_no_root_and_a_metric_keeps_its_name():
    frame = neo.sweep(LINE, methods=stripes)
    assert frame[["root_gap", "nodes"]].isna().all(axis=None)
    assert "mean nodes" not in neo.summarize(frame)
    frame = neo.sweep(LINE, methods=stripes, metrics={"nodes": lambda result: result.problem.n})
    assert frame["nodes"].tolist() == [4]


def test_a_run_that_ran_out_of_time_is_not_called_infeasible():
    linked = LINE.constrained(cannot_link=[(0, 1)])
    late = neo.Result(linked, BEST, 4.0, 0.0, neo.Status.TIME_LIMIT, settings={"unmet": ["a link"]})
    methods = {
        "late": lambda problem, seed: replace(late, problem=problem),
        "careless": lambda problem, seed: replace(late, problem=problem, settings={}),
    }
    frame = neo.sweep(linked, methods=methods)
    assert frame["status"].tolist() == ["time_limit", "infeasible"]
    assert frame["gap"].isna().all()
    assert neo.summarize(frame)["infeasible"].tolist() == [1, 1]
    assert neo.plot.profile(frame).lines[0].get_ydata().max() == 0


def test_the_summary_of_proofs_and_times():
    frame = pd.DataFrame(
        [
            ("a", "optimal", 1, 0.0, True, 0.1, 1, 1),
            ("a", "time_limit", 1, 0.2, False, 0.3, 9, 7),
            ("b", "converged", 1, np.inf, False, np.nan, np.nan, 3),
            ("b", "failed", np.nan, np.nan, False, np.nan, np.nan, np.nan),
        ],
        columns=["method", "status", "objective", "gap", "proven", "root_gap", "nodes", "time"],
    )
    table = neo.summarize(frame).loc[:, "median time":]
    expected = [[4, 3, 1, 0.1, 0.2, 0.2, 5], [3, 3, 0, np.inf, np.inf, np.nan, np.nan]]
    np.testing.assert_allclose(table, expected)
    shifted = neo.summarize(frame, shift=10)["shifted geomean time"]["a"]
    assert shifted == pytest.approx(math.sqrt(11 * 17) - 10)
    assert neo.summarize(frame, by=["method", "proven"])["runs"].tolist() == [1, 1, 2]
    assert "proven" not in neo.summarize(frame.drop(columns=["proven", "root_gap", "nodes"]))
    with pytest.raises(neo.InputError, match="by must be one of"):
        neo.summarize(frame, by="solver")


def test_problems_that_differ_in_anything_have_their_own_files(tmp_path):
    club, x, Q = karate(2, 0), np.arange(34.0), np.eye(4)
    loads = [(x, None, 400), (x, None, 401), (x, 1, 400), (x[::-1], None, 400)]
    shares = [(x < 17, 0.1, 0.9), (x < 17, 0.2, 0.9), (x > 16, 0.1, 0.9)]
    problems = [
        club,
        *(club.constrained(load=load) for load in [*loads, (x < 17, 0.1, 9)]),
        *(club.constrained(share=share) for share in shares),
        *(club.constrained(max_weighted_jaccard=limit) for limit in (0.3, 0.4)),
        club.constrained(max_jaccard=0.3),
        *(
            neo.Problem.from_graph(club.graph, 2, objective=name)
            for name in ("ratio_association", "ratio_cut", "modularity_density")
        ),
        neo.Problem.from_kernel(Q, 2),
        *(neo.Problem.from_quadratic(Q, 2, costs=costs) for costs in (None, x[:4], -x[:4])),
    ]
    frame = neo.sweep(problems, methods=stripes, directory=tmp_path)
    assert frame["file"].nunique() == len(problems)
    assert neo.sweep(problems, methods=stripes, directory=tmp_path).equals(frame)


def test_later_constraints_stay_out_of_the_digest_of_a_problem_without_them():
    released = "low high min_size max_size max_jaccard together apart within partly"
    assert list(_data(LINE.constrained(max_size=3))[1]) == released.split()


def test_a_function_in_a_tuple_is_known_by_its_code():
    one, same, other = (digest((function,)) for function in (lambda: 1, lambda: 1, lambda: 2))
    assert one == same != other
