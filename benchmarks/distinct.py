"""Bounds under loads, shares and distinct clusters.

``SECONDS_A_CASE`` in the environment lowers every time limit.
"""

import warnings
from functools import partial

import neo_opt as neo
from benchmarks import data
from benchmarks.constraints import capacitated, fair
from benchmarks.measure import main, show, timed
from benchmarks.optima import limit

TREE = neo.BranchAndCut(enumeration=False)
solve = partial(neo.solve, progress=False)


def checked_gap(result: neo.Result) -> str:
    problem = result.problem
    assert problem.is_feasible(result.cover)
    return f"{problem.gap(result.objective, result.certificate.verify(problem)):.2%}"


def limits() -> None:
    """The first two bounds are of one relaxation, and SCS's value proves nothing."""
    rows = []
    for limited in fair, capacitated:
        problem = limited(data.problem("iris", 3))
        peer, peer_time = timed(partial(neo.relax, problem, neo.SDP(integer_budgets=True)))
        root, root_time = timed(partial(neo.certify, problem, tol=1e-5))
        cut = neo.certify(problem, cuts=True, tol=1e-4)
        result, time = timed(partial(solve, problem, bound=TREE, tol=0.01, time_limit=limit(120)))
        rows.append(
            {
                "limits": limited.__name__,
                "CVXPY": f"{peer.objective:.3f} in {peer_time:.1f} s",
                "root": f"{root.verify(problem):.3f} in {root_time:.1f} s",
                "with cuts": f"{cut.verify(problem):.3f}",
                "objective": f"{result.objective:.3f}",
                "checked gap": checked_gap(result),
                "nodes": int(result.trace["nodes"].max()),
                "s": time,
            }
        )
    show("Iris, k = 3, to a gap of 1%", rows)


def plane() -> None:
    rows = []
    for limited in fair, capacitated:
        problem = limited(data.problem("gr666", 10))
        result, time = timed(partial(solve, problem, exact=True, tol=0.02, time_limit=limit(300)))
        figures = {"objective": f"{result.objective:.1f}", "checked gap": checked_gap(result)}
        rows.append({"limits": limited.__name__, **figures, "s": time})
    show("gr666, k = 10, to a gap of 2%, by branch and price", rows)


def football() -> None:
    file = "football/football.gml"
    _distinct(file, file, 12, tol=0.02)


def email() -> None:
    stem = "email-Eu-core/email-Eu-core"
    _distinct(f"{stem}.txt", f"{stem}-department-labels.txt", 42, tol=0.01, effort=10)


def _distinct(links: str, labels: str, k: int, tol: float, effort: float = 1) -> None:
    """Without the cut, the bound is that of the problem which allows copies."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", neo.InputWarning)  # of loops and isolated nodes
        graph = neo.read_graph(data.path(links)).unweighted()
        free = neo.Problem.from_graph(graph, k, 0.1).constrained(memberships=(1, 2))
    truth, rows = neo.read_cover(data.path(labels), graph.labels), []
    for name, problem in ("none", free), ("0.3", free.constrained(max_weighted_jaccard=0.3)):
        # The search is still gaining at its default effort, and the gap would include that.
        settings = {"bound": TREE, "tol": tol, "time_limit": limit(300), "effort": effort}
        result, time = timed(partial(solve, problem, **settings))
        if problem is free:
            plain = result.certificate.verify(free)
        rows.append(
            {
                "max_weighted_jaccard": name,
                "objective": f"{result.objective:.4f}",
                "distinct": result.cover.n_distinct,
                "F1": f"{neo.metrics.f_score(result.cover, truth):.3f}",
                "gap without the cut": f"{problem.gap(result.objective, plain):.2%}",
                "checked gap": checked_gap(result),
                "s": time,
            }
        )
    show(f"{links.partition('/')[0]}, k = {k}, α = 0.1, at most two clusters a node", rows)


if __name__ == "__main__":
    karate = neo.Problem.from_graph(neo.datasets.karate(), 3, 0.2)
    solve(karate.constrained(max_size=20, max_weighted_jaccard=0.3), effort=0.1)  # compiles
    main(limits, plane, football, email)
