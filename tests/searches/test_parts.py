from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo_opt as neo
from neo_opt.primal.starts import rough_start
from neo_opt.searches.local_search.parts import from_tight_parts
from neo_solvers import Clock
from tests.truth import tiny


def tight_start(problem, seed=0, cap=None):
    rng, problem = np.random.default_rng(seed), problem.constrained(max_size=cap)
    known = rough_start(problem, rng, Clock())
    return problem.cover(from_tight_parts(problem, rng, Clock(), known=known))


def whiskered():
    """A core with no good cut, from which cliques of 10, 8 and 6 nodes hang by one edge each."""
    graph = nx.random_regular_graph(8, 276, seed=0)
    for first, last in pairwise([276, 286, 294, 300]):
        graph.update(nx.complete_graph(range(first, last)))
        graph.add_edge(first, first - 276)
    return graph


def test_overlap_is_spent_on_copies_of_the_tightest_part():
    problem = neo.Problem.from_graph(whiskered(), 5, 40 / 300)
    best = min(problem.objective(tight_start(problem, seed)) for seed in range(3))
    assert best == pytest.approx(4 / 91 - 5)


def test_without_overlap_the_tight_parts_are_carved_out():
    problem = neo.Problem.from_graph(whiskered(), 4)
    best = min(problem.objective(tight_start(problem, seed)) for seed in range(3))
    assert best == pytest.approx(1 / 91 + 1 / 57 + 1 / 31 + 3 / (8 * 276 + 3) - 4)


@pytest.mark.parametrize("alpha", [0, 0.1, 0.5])
def test_small_components_spend_the_overlap_with_no_cut(alpha):
    graph = nx.disjoint_union_all([whiskered(), *(nx.path_graph(2 + i % 3) for i in range(20))])
    result = neo.solve(neo.Problem.from_graph(graph, 6, alpha))
    assert (result.objective, result.status) == (pytest.approx(-6), neo.Status.OPTIMAL)


@given(st.integers(0, 10**6), st.sampled_from(["normalized_cut", "ratio_association"]), st.data())
def test_the_start_is_feasible_under_any_cap(seed, kind, data):
    case = tiny(seed, kind)
    cap = data.draw(st.integers(-(-case.total // case.problem.k), case.problem.n))
    assert case.is_feasible(tight_start(case.problem, seed, cap))


@given(st.integers(1, 40), st.floats(-0.2, 3), st.floats(0, 1), st.integers(0, 99))
def test_the_start_is_feasible_for_any_budgets(k, alpha, looseness, seed):
    problem = neo.Problem.from_graph(whiskered(), k, min(alpha, k - 1), 0.2)
    least = -(-problem.budgets.total // k)
    assert problem.is_feasible(tight_start(problem, seed, int(least + looseness * (300 - least))))
