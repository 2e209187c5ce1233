import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from neo_opt.primal.exchange import IteratedLocalSearch
from neo_opt.primal.exchange.annealing import anneal
from neo_opt.primal.exchange.instance import Encoding
from neo_opt.primal.exchange.penalties import excesses
from neo_opt.primal.exchange.perturbations import perturbations, replicate
from neo_opt.primal.exchange.table import MoveTable
from neo_opt.primal.exchange.working import WorkingCover
from neo_opt.primal.starts import random_start
from neo_solvers import Clock
from tests.truth import constrained_problems, tiny_problems

any_problems = tiny_problems | constrained_problems


def working(problem, seed=0, members=None):
    """A working cover, and a function that gives the `Cover` of its rows."""
    rng, encoding = np.random.default_rng(seed), Encoding.of(problem)
    inside = encoding.encode(random_start(problem, rng, Clock()) if members is None else members)
    cover = WorkingCover(encoding, inside, inside, rng)
    return cover, lambda rows: problem.cover(encoding.decode(rows))


@given(any_problems)
def test_a_delta_is_the_change_in_the_objective(case):
    cover, decoded = working(case.problem)
    rows = cover.state.inside
    deltas = cover.deltas(cover.points, cover.clusters) * case.problem.weights.mean()
    for c, i in np.ndindex(rows.shape):
        toggled = rows.copy()
        toggled[c, i] ^= True
        if toggled[c].any():
            change = case.objective(decoded(toggled)) - case.objective(decoded(rows))
            assert deltas[c, i] == pytest.approx(change, abs=1e-9)


@given(any_problems, st.integers(0, 99))
def test_running_sums_survive_every_perturbation_and_its_undoing(case, seed):
    problem = case.problem
    cover, decoded = working(problem, seed)
    state, before = cover.state, cover.state.inside.copy()
    for perturb in perturbations(cover):
        perturb(cover, 0, 1 % problem.k)
        objective = state.clusters["cost"].sum() * problem.weights.mean()
        assert objective == pytest.approx(case.objective(decoded(state.inside)), abs=1e-9)
        surplus, room, strays, _ = state.tally.item()
        is_met = not (surplus or room < 0 or strays or excesses(cover.instance, state).any())
        assert is_met == case.is_feasible(decoded(state.inside))
        cover.commit(np.array(sorted(cover.touched)), keep=False)
        assert np.array_equal(state.inside, before)


def test_every_sweep_keeps_the_budgets():
    """The start is random and the noise is strong, so that many remembered moves are stale."""
    problem = neo.Problem.from_graph(nx.les_miserables_graph(), 8, 2, 0.1)
    for seed in range(20):
        cover, _ = working(problem.constrained(max_size=35), seed)
        table = MoveTable.of(cover.instance, cover.state, cover.rng)
        for _ in range(10):
            window = cover.points, cover.clusters
            anneal(cover.instance, cover.state, table, *window, np.ones(1), np.inf)
            surplus, room, *_ = cover.state.tally.item()
            assert surplus == 0 <= room


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, "kernel"])
def test_a_descent_leaves_each_point_with_its_nearest_means(form):
    rng = np.random.default_rng(0)
    X, w = rng.normal(size=(150, 59)) * (rng.random((150, 59)) < 0.1), rng.uniform(1, 2, 150)
    if form == "kernel":
        problem = neo.Problem.from_kernel(X @ X.T, 6, 1.0, weights=w)
    else:
        problem = neo.Problem.from_points(form(X), 6, 1.0, weights=w)
    members = random_start(problem, rng, Clock())
    U = IteratedLocalSearch(Encoding.of(problem), members, rng, Clock()).run(0).toarray()
    costs = w[:, None] * ((X[:, None] - (U.T * w) @ X / (U.T @ w)[:, None]) ** 2).sum(axis=2)
    assert (np.where(U, costs, 0).max(axis=1) <= np.where(U, np.inf, costs).min(axis=1)).all()


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("far", "weight"), [(1e8, 1), (1e37, 1), (3, 1e25)])
def test_a_point_that_swamps_the_sums_leaves_no_trace(form, far, weight):
    X = np.pad([[0.0, 0], [1, 0], [0, 2], [0, 0], [0, 0], [far, 0]], [(0, 0), (0, 9)])
    problem = neo.Problem.from_points(form(X), 1, -0.5, 0.5, weights=[1] * 5 + [weight])
    near = sparse.csr_array(np.arange(6)[:, None] < 3)
    cover, _ = working(problem, members=near)
    for inside in np.ones(6, bool), cover.kept.inside[0]:
        cover.place(0, inside)
    assert cover.state.clusters["cost"] * problem.weights.mean() == pytest.approx([10 / 3])


def test_replicate_copies_the_best_cluster_but_keeps_those_that_cover():
    graph = nx.disjoint_union(nx.complete_graph(4), nx.path_graph(12))
    clique, path, poor = range(4), range(4, 16), [range(5, 9), range(8, 12), range(9, 13)]
    problem = neo.Problem.from_graph(graph, 5, 0.75)
    members = problem.members(neo.Cover.from_clusters([clique, path, *poor], range(16)))
    found = []
    for seed in range(8):
        cover, decoded = working(problem, seed, members)
        replicate(cover, 0, 1)
        assert problem.is_feasible(decoded(cover.state.inside))
        found.append(problem.objective(decoded(cover.state.inside)))
    assert min(found) == pytest.approx(-5)
