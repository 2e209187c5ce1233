"""Proven optima: the rows of Table 4.2, the choice of bound, and how far the search reaches."""

import time
from functools import partial

import networkx as nx
import numpy as np
from scipy import sparse
from sklearn.datasets import load_iris, load_wine
from sklearn.preprocessing import scale

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import main, show, timed
from neo_opt.bounds.enumeration import exact_steps
from neo_solvers import Clock, run

ROW_SECONDS = 600
CUTS_SECONDS = 5
REACH_CPU_SECONDS = 15


def random_cover(problem: neo.Problem, seed: int = 0) -> sparse.csr_array:
    """Feasible memberships that know nothing of the data."""
    rng, budgets = np.random.default_rng(seed), problem.budgets
    U = np.zeros((budgets.n, budgets.k), bool)
    first = max(budgets.covered, budgets.k)
    U[rng.permutation(budgets.n)[:first], np.arange(first) % budgets.k] = True
    U.flat[rng.permutation(np.flatnonzero(~U))[: budgets.total - first]] = True
    return sparse.csr_array(U)


def _compile() -> None:
    for problem in (
        neo.Problem.from_graph(data.graph("karate"), 3, 0.2),
        neo.Problem.from_points(load_iris().data[::8], 3, 0.2),
    ):
        neo.solve(problem, exact=True, effort=0.1, progress=False)


def _figures(result: neo.Result) -> dict[str, object]:
    nodes = result.trace["nodes"].max() if "nodes" in result.trace else 0
    return {
        "objective": f"{result.objective:.6f}",
        "bound": f"{result.lower_bound:.6f}",
        "gap": f"{result.gap:.2g}",
        "status": result.status,
        "nodes": f"{nodes:,.0f}",
    }


def table() -> None:
    _compile()
    rows = []
    for row in data.TABLE_4_2:
        solve = partial(neo.solve, row.problem(), exact=True, time_limit=ROW_SECONDS)
        result, seconds = timed(solve)
        rows.append({"case": row, "SDP": f"{row.sdp:.6f}", **_figures(result), "s": seconds})
    show("Table 4.2, by solve(exact=True)", rows)


def bounds() -> None:
    _compile()
    neo.certify(neo.Problem.from_graph(data.graph("karate"), 2, 0.2), cuts=True, time_limit=1)
    rows = []
    for row in data.TABLE_4_2:
        problem = row.problem()
        steps = exact_steps(problem, random_cover(problem), -np.inf, 1e-6, Clock(ROW_SECONDS))
        outcome, seconds = timed(partial(run, steps))
        proof = outcome.state
        cut, cut_seconds = timed(partial(neo.certify, problem, cuts=True, time_limit=CUTS_SECONDS))
        rows.append(
            {
                "case": row,
                "objective": f"{proof.objective:.6f}",
                "status": outcome.status,
                "nodes": f"{proof.nodes:,}",
                "s": seconds,
                "gap of the SDP with cuts": f"{problem.gap(proof.objective, cut.lower_bound):.2%}",
                "its s": cut_seconds,
            }
        )
    show("The search alone from a random cover, beside the SDP with cuts", rows)


def reach() -> None:
    _compile()
    graph, points = neo.Problem.from_graph, neo.Problem.from_points
    iris, wine = load_iris().data, scale(load_wine().data)
    problems = {
        "karate": graph(data.graph("karate"), 6, 0.2, 0.05),
        "dolphins": graph(data.graph("dolphins"), 5, 0.2),
        "Les Misérables, weighted": graph(nx.les_miserables_graph(), 4, 0.2),
        "planted partition": graph(nx.planted_partition_graph(4, 25, 0.3, 0.02, seed=1), 4, 0.1),
        "random graph": graph(nx.gnp_random_graph(60, 0.15, seed=1), 3, 0.2),
        "wine, every third": points(wine[::3], 3, 0.15, 0.03),
        "iris, every second": points(iris[::2], 3, 0.1, 0.02),
        "iris": points(iris, 3, 0.1, 0.02),
    }
    rows = []
    for name, problem in problems.items():
        began = time.process_time()
        end = began + REACH_CPU_SECONDS
        result = neo.solve(
            problem, exact=True, callback=lambda _, end=end: time.process_time() > end
        )
        case = {"case": f"{name} {problem.k}, {problem.alpha:g}, {problem.beta:g}", "n": problem.n}
        rows.append({**case, **_figures(result), "CPU s": time.process_time() - began})
    show(f"Other problems, stopped after {REACH_CPU_SECONDS} CPU seconds", rows)


if __name__ == "__main__":
    main(table, bounds, reach)
