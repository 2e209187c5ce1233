import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from neo_opt.primal.starts import start
from neo_opt.searches.local_search import moves as whole
from neo_opt.searches.local_search.draft import Draft
from neo_opt.searches.local_search.fines import excess, offenders
from neo_opt.searches.local_search.legs import Goal, Leg
from neo_opt.searches.local_search.limits import Limits
from neo_opt.searches.local_search.market import Market, quote, quote_block
from neo_opt.searches.local_search.state import Instance
from neo_opt.searches.local_search.walk import walk
from neo_solvers import Clock
from tests.truth import tiny_problems


def draft_of(problem, limits=None, seed=0, members=None):
    rng = np.random.default_rng(seed)
    instance = Instance.of(problem, limits or Limits.of(problem.budgets))
    rows = instance.rows(start(problem, rng) if members is None else members)
    return Draft(instance, rows, rows, rng)


def cover_of(problem, draft, rows):
    return problem.cover(draft.instance.members(rows, problem.n))


@given(tiny_problems)
def test_a_price_is_the_change_in_the_objective(case):
    draft = draft_of(case.problem)
    rows, prices = draft.state.inside, draft.prices(draft.points, draft.clusters)
    before = case.objective(cover_of(case.problem, draft, rows))
    for c, i in np.ndindex(rows.shape):
        toggled = rows.copy()
        toggled[c, i] ^= True
        if toggled[c].any():
            after = case.objective(cover_of(case.problem, draft, toggled))
            assert prices[c, i] == pytest.approx(after - before, abs=1e-9)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, "kernel"])
def test_prices_in_blocks_equal_those_one_by_one(form):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 19)) * (rng.random((50, 19)) < 0.3)
    if form == "kernel":
        problem = neo.Problem.from_kernel(X @ X.T, 6, 1.0, weights=rng.uniform(1, 2, 50))
    else:
        problem = neo.Problem.from_points(form(X), 6, 1.0, weights=rng.uniform(1, 2, 50))
    draft = draft_of(problem, members=sparse.csr_array(rng.random((50, 6)) < 0.4))
    market = Market.of(draft.instance, draft.state, rng)
    market.heat[:] = 0.5
    common = draft.instance, draft.state, market, draft.points
    quote_block(*common, 0, draft.clusters)
    singly = [[quote(*common, seat, c) for seat in range(50)] for c in range(6)]
    np.testing.assert_allclose(market.quotes[:6, :50], singly, atol=1e-9)


@given(tiny_problems, st.integers(0, 99))
def test_running_sums_survive_every_move_and_its_undoing(case, seed):
    problem = case.problem
    limits = Limits(max(problem.n - 2, 1), 0.5)
    draft = draft_of(problem, limits, seed)
    before = draft.state.inside.copy()
    for move in whole.moves(draft):
        move(draft, 0, 1 % problem.k)
        cover = cover_of(problem, draft, draft.state.inside)
        assert draft.state.costs.sum() == pytest.approx(case.objective(cover), abs=1e-9)
        assert draft.state.is_feasible == case.is_feasible(cover)
        assert excess(draft.instance, draft.state) == pytest.approx(limits.excess(cover.matrix))
        assert bool(offenders(draft.instance, draft.state).size) == bool(
            limits.violations(cover.matrix)
        )
        draft.close(np.array(sorted(draft.touched)), keep=False)
        assert np.array_equal(draft.state.inside, before)


@given(tiny_problems)
def test_a_walk_stays_feasible_and_never_worsens(case):
    draft = draft_of(case.problem)
    rows = walk(draft.instance, draft.kept.inside, draft.rng, 0.002, Clock())
    before, after = (cover_of(case.problem, draft, r) for r in (draft.kept.inside, rows))
    assert case.is_feasible(after)
    assert case.objective(after) <= case.objective(before) + 1e-9


def test_multiply_copies_the_best_cluster_but_keeps_those_that_cover():
    graph = nx.disjoint_union(nx.complete_graph(4), nx.path_graph(12))
    clique, path, poor = range(4), range(4, 16), [range(5, 9), range(8, 12), range(9, 13)]
    problem = neo.Problem.from_graph(graph, 5, 0.75)
    members = problem.members(neo.Cover.from_clusters([clique, path, *poor], range(16)))
    found = []
    for seed in range(8):
        draft = draft_of(problem, seed=seed, members=members)
        whole.multiply(draft, 0, 1)
        assert draft.state.is_feasible
        found.append(draft.state.costs.sum())
    assert min(found) == pytest.approx(-5)


def test_a_leg_gives_the_same_answer_after_pickling():
    problem = neo.Problem.from_graph(nx.karate_club_graph(), 3, 0.3)
    goal = Goal(problem, Limits.of(problem.budgets, max_size=0.6))
    leg = Leg(start, None, seed=5, work=0.005)
    far_goal, far_leg = pickle.loads(pickle.dumps((goal, leg)))
    here, there = leg(goal, Clock()), far_leg(far_goal, Clock())
    assert (here.members != there.members).nnz == 0
