import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import neo_opt as neo
from neo_opt._parallel import open_workers
from neo_opt.primal.assignment import assign
from neo_opt.searches.local_search import plan
from neo_opt.searches.local_search.legs import Goal
from neo_opt.searches.local_search.limits import Limits
from neo_opt.searches.local_search.regions import region_steps
from neo_solvers import Clock

X = np.random.default_rng(0).normal(size=(300, 3))
CAVES = nx.connected_caveman_graph(40, 6)
PROBLEMS = {
    "graph": lambda: neo.Problem.from_graph(CAVES, 40, 0.5, 0.05),
    "points": lambda: neo.Problem.from_points(X, 33, 0.3),
    "sparse points": lambda: neo.Problem.from_points(sparse.csr_array(X * (X > 0)), 20, -0.1, 0.2),
    "kernel": lambda: neo.Problem.from_kernel(X @ X.T, 35, 1.0),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_regions_searched_at_once_stay_feasible_together(name):
    problem, rng = PROBLEMS[name](), np.random.default_rng(0)
    goal = Goal(problem, Limits.of(problem.budgets))
    first = goal.judge(assign(rng.random((problem.n, problem.k)), problem.budgets))
    steps = [
        step.state for step in region_steps(open_workers(None, goal), first, rng, 0.1, Clock())
    ]
    assert all(problem.is_feasible(problem.cover(found.members)) for found in steps)
    assert steps[-1].objective < first.objective - 0.5 * abs(first.objective)


def test_solve_keeps_to_limits_by_regions(monkeypatch):
    monkeypatch.setattr(plan, "_MOST_PAIRS", 0)
    problem = PROBLEMS["graph"]()
    result = neo.solve(problem, effort=0.1, bound=False, max_size=0.05)
    assert problem.is_feasible(result.cover)
    assert result.cover.sizes.max() <= 12
    assert result.objective <= neo.solve(problem, effort=0, bound=False, max_size=0.05).objective
