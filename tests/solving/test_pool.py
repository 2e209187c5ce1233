"""Pools against brute force, and what they do when they are cut short, resumed or changed."""

import math
import pickle
from dataclasses import replace
from functools import cache
from itertools import count

import networkx as nx
import numpy as np
import pytest

import neo_opt as neo
from neo_opt import checker
from neo_opt.bounds import pool as tree
from neo_opt.bounds.pool.node import PoolSolver
from tests.truth import FURTHER_KINDS, KINDS, Tiny, tiny

ASKED = [(1, None), (4, None), (None, 0), (None, 0.1), (4, 0.05)]


def on_a_line(places, k, total=None, covered=None, **constraints):
    X, n = np.array(places, float)[:, None], len(places)
    total, covered = total or n, covered or n
    problem = neo.Problem.from_points(X, k, total / n - 1, 1 - covered / n)
    problem = problem.constrained(**constraints)
    return Tiny(problem, "points", X, np.ones(n), total, covered, constraints)


def of_graph(graph, k, kind="normalized_cut"):
    A, n = nx.to_numpy_array(graph), len(graph)
    return Tiny(neo.Problem.from_graph(A, k, objective=kind), kind, A, np.ones(n), n, n)


def assert_true(case, pool):
    """Its covers and its bound are right, and if it is complete, they are the ones asked for."""
    n, k, every = len(case.data), case.problem.k, case.covers()
    costs = [case.cluster_cost((s >> np.arange(n)) & 1 == 1) for s in range(1, 2**n)]
    truth = dict(zip(map(tuple, every), np.array([0, *costs])[every].sum(axis=1), strict=True))
    names = [tuple(sorted(2 ** np.arange(n) @ x.matrix.toarray())) for x in pool.covers]
    values = sorted(truth.values())
    assert pool.objectives == pytest.approx([truth.pop(name) for name in names], abs=1e-12)
    assert pool.lower_bound <= min(truth.values(), default=math.inf) + 1e-13
    assert min(pool.verify(), pool.verify(exact=True)) >= pool.lower_bound - 1e-12
    if pool.complete:
        if pool.within is not None and values:
            size = abs(values[0] + k * (case.kind == "normalized_cut"))
            values = [x for x in values if x <= values[0] + pool.within * size + 1e-12]
        assert pool.objectives == pytest.approx(values[: pool.size], rel=1e-6, abs=1e-12)
        assert pool.status is (neo.Status.OPTIMAL if values else neo.Status.INFEASIBLE)


@pytest.mark.parametrize("seed", range(21))
def test_a_pool_is_that_of_brute_force(seed):
    """A problem with very many covers, or with k = 3 and limits, would take seconds."""
    kind = (KINDS + FURTHER_KINDS)[seed % 7]
    cases = (tiny(seed + 100 * t, kind, seed % 3 == 1, seed % 3 == 2) for t in count())
    quick = (x for x in cases if x.problem.k == 2 or not x.constraints)
    case = next(x for x in quick if 5 < len(x.covers()) < 500)
    pool = neo.pool(case.problem, *ASKED[seed % len(ASKED)])
    assert pool.complete is True
    assert_true(case, pool)


DEGENERATE = {
    "equal rows": (on_a_line([0.3, 0.3, 0.3, 0.7, 0.7], 3), None, 0, 4),
    "a tie for the last place": (on_a_line([0, 1, 2, 3, 4, 5, 6], 2), 3, None, 3),
    "copied clusters": (on_a_line([0, 0, 5, 6, 7], 3, total=7), None, 0, 1),
    "outliers that tie": (on_a_line([-9, -1, 0, 1, 9], 1, total=4, covered=4), None, 0, 2),
    "an optimum of zero": (on_a_line([1, 1, 1, 1], 3, total=5), 5, 0.5, 5),
    "too few covers": (on_a_line([0, 1, 3, 7, 9, 20], 2, max_size=3), 50, None, 10),
    "no cover": (on_a_line([0, 1, 3, 7], 2, load=[([3, 3, 3, 0], None, 5)]), 2, None, 0),
    "distinct clusters": (on_a_line([0, 0, 5, 6], 3, total=6, max_jaccard=0.5), 2, None, 2),
    "three parts": (of_graph(nx.Graph([(0, 1), (2, 3), (4, 5)]), 2), None, 0, 3),
    "terms that nearly cancel": (
        of_graph(
            nx.from_numpy_array(nx.to_numpy_array(nx.path_graph(6)) / 10), 3, "modularity_density"
        ),
        60,
        None,
        60,
    ),
    "terms that cancel": (of_graph(nx.cycle_graph(6), 3, "modularity_density"), None, 1, 2),
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_ties_and_short_pools(name):
    case, size, within, length = DEGENERATE[name]
    pool = neo.pool(case.problem, size, within)
    assert_true(case, pool)
    assert (pool.complete, len(pool.covers)) == (True, length)


@cache
def cycle():
    return neo.pool(neo.Problem.from_graph(nx.cycle_graph(12), 3))


def test_a_cycle_has_four_optima_and_no_core():
    arcs = [[{(t + 4 * c + i) % 12 for i in range(4)} for c in range(3)] for t in range(4)]
    found = [[set(rows.tolist()) for rows in cover.indices()] for cover in cycle().covers]
    assert {frozenset(map(frozenset, x)) for x in found} == {
        frozenset(map(frozenset, x)) for x in arcs
    }
    assert (len(found), cycle().complete, cycle().cores()) == (4, True, [])
    assert "4 (asked for all optima)" in repr(cycle())
    assert "it is proven that no cover is missing" in cycle()._repr_html_()


@pytest.mark.parametrize(
    ("covers", "cores"),
    [
        (["ab cde", "de abc"], ["ab", "de"]),  # the order of the clusters does not count
        (["abc cde", "abc cde"], ["ab", "de", "c"]),  # c stays in the overlap
        (["abc de", "ab de"], ["ab", "de"]),  # c is once an outlier
        (["abcd e", "abc e"], ["abc", "e"]),  # e stays alone
        (["abcd e", "abc de"], ["abc"]),
    ],
)
def test_cores_are_the_points_that_keep_together(covers, cores):
    labels = list("abcde")
    problem = neo.Problem.from_graph(nx.path_graph(labels), 2)
    covers = [neo.Cover.from_clusters(map(list, x.split()), labels) for x in covers]
    assert replace(cycle(), problem=problem, covers=covers).cores() == list(map(list, cores))


CASE = on_a_line([0, 1, 3, 4, 7, 9, 10, 16], 2, total=8, covered=7)


@pytest.mark.parametrize(
    ("owner", "name", "calls"),
    [(tree.bisect, "insort", 3), (PoolSolver, "steps", 0), (PoolSolver, "steps", 9)],
)
def test_ctrl_c_leaves_a_true_pool_that_can_be_resumed(monkeypatch, owner, name, calls):
    original, numbers = getattr(owner, name), count()

    def pressed(*arguments, **options):
        if next(numbers) == calls:
            raise KeyboardInterrupt
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, pressed)
    pool = neo.pool(CASE.problem, 3)
    assert (pool.status, pool.complete) == (neo.Status.INTERRUPTED, False)
    assert "pass this pool as init=" in repr(pool)
    assert_true(CASE, pool)
    assert_true(CASE, finished := neo.pool(CASE.problem, 3, init=pool))
    assert finished.complete


def test_without_time_a_pool_claims_nothing():
    pool = neo.pool(CASE.problem, 3, time_limit=0)
    assert (pool.status, pool.complete, pool.lower_bound) == (neo.Status.TIME_LIMIT, False, 0)
    assert pool.covers
    assert_true(CASE, pool)


def test_a_tree_is_resumed_only_as_far_as_it_holds():
    first = neo.pool(CASE.problem, 3)
    assert neo.pool(CASE.problem, 2, init=first).nodes == 0
    for case in (CASE, on_a_line([16, 0, 9, 1, 3, 10, 4, 7], 2, min_size=3)):
        assert_true(case, pool := neo.pool(case.problem, 5, init=first))
        assert pool.complete


def test_threads_do_not_change_the_proof(monkeypatch):
    found = []
    for threads in (1, 3):
        monkeypatch.setattr("neo_opt._parallel.threads.thread_count", lambda count=threads: count)
        pool = neo.pool(CASE.problem, 3)
        found.append((pool.covers, pool.others, pool.lower_bound, pool.nodes))
    assert found[0] == found[1]


def test_a_pool_is_saved_and_pickled_whole(tmp_path):
    (pool := cycle()).save(tmp_path / "pool.npz")
    for copy in (neo.load(tmp_path / "pool.npz"), pickle.loads(pickle.dumps(pool))):
        assert (copy.covers, copy.others, repr(copy)) == (pool.covers, pool.others, repr(pool))
        assert copy.verify() == pool.verify()


def test_a_tree_may_be_deeper_than_python_recurses():
    path = tuple((checker.CountBranch(i, 1), 0) for i in range(1100))
    paths = [path] + [(*path[:t], (path[t][0], 1)) for t in reversed(range(len(path)))]
    proof = checker.Branch.of([(checker.Floor(), x) for x in paths])
    assert [x for _, x in checker.leaves(proof)] == paths


FORGERIES = {
    "a cover left out": lambda x: {"covers": x.covers[1:], "objectives": x.objectives[1:]},
    "an optimum among the others": lambda x: {
        "covers": x.covers[1:],
        "objectives": x.objectives[1:],
        "others": x.others + x.covers[:1],
    },
    "a higher bound": lambda x: {"lower_bound": -2.1},
    "a wider range": lambda x: {"within": 0.5},
    "no size": lambda x: {"size": "five"},
    "no tree": lambda x: {"proof": checker.Floor()},
    "a status without its claim": lambda x: {"complete": False},
    "other labels": lambda x: {"covers": [neo.Cover(y.matrix, range(1, 13)) for y in x.covers]},
    "no covers at all": lambda x: {"others": None},
}


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("name", FORGERIES)
def test_a_changed_pool_is_rejected(name, exact):
    with pytest.raises(neo.CertificateError, match="rejected"):
        replace(cycle(), **FORGERIES[name](cycle())).verify(exact)


@pytest.mark.parametrize(
    "bad", [{"size": 0}, {"size": 10**30}, {"within": -1}, {"tol": 1}, {"executor": 2}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(neo.InputError, match=f"^{next(iter(bad))} must be"):
        neo.pool(CASE.problem, **bad)


def test_a_wrong_problem_is_refused():
    with pytest.raises(neo.InputError, match="pool takes a Problem"):
        neo.pool(np.eye(3))
    with pytest.raises(neo.InputError, match="init is a pool of other points"):
        neo.pool(CASE.problem, init=cycle())
    with pytest.raises(neo.TooLargeError, match="at most 1,000 points"):
        neo.pool(neo.Problem.from_points(np.arange(1001.0)[:, None], 2))
