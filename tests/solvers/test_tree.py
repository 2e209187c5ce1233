"""Branch and bound, on knapsacks small enough to list."""

import itertools
import math

import numpy as np
import pytest

from neo_solvers import Status
from neo_solvers.tree import Expansion, Search, branch_and_bound

ITEMS = 9


def knapsack(seed):
    """The expansion of a tuple of decisions, and the least cost."""
    rng = np.random.default_rng(seed)
    costs, weights = -rng.random(ITEMS), rng.random(ITEMS)

    def expand(taken, cutoff):
        if weights[: len(taken)] @ taken > 2:
            return Expansion()
        cost = costs[: len(taken)] @ taken
        if len(taken) == ITEMS:
            return Expansion(found=(cost, taken))
        return Expansion([(cost + costs[len(taken) :].sum(), (*taken, x)) for x in (0, 1)])

    choices = np.array(list(itertools.product((0, 1), repeat=ITEMS)))
    return expand, (choices[choices @ weights <= 2] @ costs).min()


@pytest.mark.parametrize("max_open", [0, 3, 1000])
@pytest.mark.parametrize("seed", range(5))
def test_the_bound_rises_to_the_optimum(seed, max_open):
    expand, optimum = knapsack(seed)
    steps = list(branch_and_bound((), expand, Search(None, math.inf), float, max_open=max_open))
    bounds = [step.state.lower_bound for step in steps]
    assert bounds == sorted(bounds)
    assert bounds[-1] == steps[-1].state.objective == pytest.approx(optimum)
    assert [step.status for step in steps] == [None] * (len(steps) - 1) + [Status.OPTIMAL]


def test_a_loose_cutoff_saves_nodes_and_claims_only_what_it_proved():
    expand, optimum = knapsack(0)
    start = Search((0,) * ITEMS, 0.0)
    *_, tight = branch_and_bound((), expand, start, float)
    *_, loose = branch_and_bound((), expand, start, lambda objective: objective - 3)
    assert loose.state.nodes < tight.state.nodes
    assert loose.state.objective - 3 <= loose.state.lower_bound < optimum


def test_a_tree_without_solutions_is_infeasible():
    *_, last = branch_and_bound((), lambda *_: Expansion(), Search(None, math.inf), float)
    assert last.status is Status.INFEASIBLE


def test_solutions_discarded_below_the_cutoff_keep_the_gap_open():
    *_, last = branch_and_bound((), lambda *_: Expansion(discarded=1.0), Search("a", 2.0), float)
    assert (last.status, last.state.lower_bound) == (Status.INACCURATE, 1.0)
