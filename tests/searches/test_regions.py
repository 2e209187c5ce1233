import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import neo_opt as neo
from neo_opt._parallel import open_workers
from neo_opt.primal.repair import repair
from neo_opt.primal.starts import random_start
from neo_opt.searches import local_search
from neo_opt.searches.local_search.regions import region_steps
from neo_opt.searches.local_search.tasks import SearchContext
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
    shared = SearchContext(problem)
    first = shared.judge(repair(problem, random_start(problem, rng, Clock())))
    steps = list(region_steps(open_workers(None, shared), first, rng, 0.1, Clock()))
    assert all(problem.is_feasible(problem.cover(found.members)) for found in steps)
    assert steps[-1].objective < first.objective - 0.5 * abs(first.objective)


@pytest.mark.parametrize("name", ["graph", "points"])
def test_regions_searched_at_once_keep_the_constraints_together(name):
    links = {"must_link": [(0, 9), (9, 70), (3, 4)], "cannot_link": [(1, 2), (4, 5)]}
    counts = dict.fromkeys(range(10, 240), (0, 2)) | dict.fromkeys(range(20, 40), (2, 3))
    problem = PROBLEMS[name]().constrained(5, 14, counts, **links)
    shared, rng = SearchContext(problem), np.random.default_rng(0)
    first = shared.judge(repair(problem, random_start(problem, rng, Clock())))
    *_, last = region_steps(open_workers(None, shared), first, rng, 0.1, Clock())
    assert problem.is_feasible(problem.cover(last.members))
    assert last.objective < first.objective


def test_solve_keeps_to_limits_by_regions(monkeypatch):
    monkeypatch.setattr(local_search, "_MOST_PAIRS", 0)
    problem = PROBLEMS["graph"]()
    result = neo.solve(problem, effort=0.1, bound=False, max_size=0.05)
    assert problem.is_feasible(result.cover)
    assert result.cover.sizes.max() <= 12
    assert result.objective <= neo.solve(problem, effort=0, bound=False, max_size=0.05).objective
