"""Clustering under constraints: sizes, loads, shares, links and distinct clusters."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp
from scipy.spatial.distance import cdist
from sklearn.cluster import kmeans_plusplus
from sklearn.datasets import load_sample_image

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import allocated, main, show, timed

search = partial(neo.solve, bound=False, progress=False)


def points(name: str) -> np.ndarray:
    """A table of the exact k-means literature, or 50,000 random pixels of a photograph."""
    if name != "china":
        return np.loadtxt(data.path(f"mssc/{name}.csv"), delimiter=",")
    pixels = load_sample_image("china.jpg").reshape(-1, 3) / 255
    return np.random.default_rng(0).choice(pixels, 50_000, replace=False)


def balanced_iris() -> neo.Problem:
    """Its optimum is 81.2778 (Piccialli and Sudoso 2023)."""
    return neo.Problem.from_points(points("iris"), 3).constrained(min_size=50, max_size=50)


def linked_glass() -> neo.Problem:
    """With 50 must-links and 50 cannot-links."""
    lines = [
        line.split() for line in data.path("mssc/glass_scaled.links.txt").read_text().splitlines()
    ]
    must, cannot = (
        [(int(i), int(j)) for word, i, j in lines if word == kind] for kind in ("ML", "CL")
    )
    problem = neo.Problem.from_points(points("glass_scaled"), 6)
    return problem.constrained(must_link=must, cannot_link=cannot)


def fair(problem: neo.Problem) -> neo.Problem:
    """With 40 to 60% of each cluster in a group: the upper half by first feature plus noise."""
    first = problem.data[:, 0]
    score = first + first.std() * np.random.default_rng(0).normal(size=problem.n)
    return problem.constrained(share=(score > np.median(score), 0.4, 0.6))


def capacitated(problem: neo.Problem) -> neo.Problem:
    """With log-normal demands in whole units, and 5% more capacity than they need."""
    demand = np.ceil(10 * np.random.default_rng(0).lognormal(sigma=0.75, size=problem.n))
    capacity = np.floor(1.05 * demand.mean() * problem.budgets.total / problem.k)
    return problem.constrained(load=(demand, None, capacity))


def known() -> None:
    rows = []
    for name, problem in ("iris, sizes 50", balanced_iris()), ("glass, links", linked_glass()):
        result, seconds = timed(partial(search, problem))
        rows.append({"case": name, "objective": f"{result.objective:.4f}", "seconds": seconds})
    show("The search alone", rows)


def sizes(names: tuple[str, ...] = ("wdbc", "u1060", "china")) -> None:
    """k = 10 and sizes within 10% of equal. Both sides have their default settings."""
    from k_means_constrained import KMeansConstrained

    rows = []
    for name in names:
        X = points(name)
        least, most = -(-9 * len(X) // 100), 11 * len(X) // 100
        problem = neo.Problem.from_points(X, 10).constrained(least, most)
        ours, seconds = timed(partial(search, problem))
        labels, peer_seconds = timed(
            partial(KMeansConstrained(10, least, most, random_state=0).fit_predict, X)
        )
        theirs = np.eye(10)[labels]
        assert all(map(problem.is_feasible, (ours.cover, theirs)))
        objectives = {"ours": f"{ours.objective:.9g}", "peer": f"{problem.objective(theirs):.9g}"}
        rows.append({"data": name, **objectives, "seconds": seconds, "peer's": peer_seconds})
    show("Beside k-means-constrained", rows)


def lloyd_with_milp(problem: neo.Problem, seed: int) -> np.ndarray:
    """Lloyd's method from k-means++ seeds, with a MILP for each assignment."""
    X, n, k = problem.data, problem.n, problem.k
    rows = [LinearConstraint(sparse.kron(sparse.eye(n), np.ones(k)), 1, 1)]
    rows += [LinearConstraint(sparse.kron(np.ones(n), sparse.eye(k)), lb=1)]
    for _, a, b in problem.constraints.linear_rows():
        rows.append(LinearConstraint(sparse.kron(a, sparse.eye(k)), ub=b))
    centres, best, least = kmeans_plusplus(X, k, random_state=seed)[0], np.zeros((n, k)), np.inf
    while True:
        costs = cdist(X, centres, "sqeuclidean").ravel()
        found = milp(costs, constraints=rows, integrality=1, options={"node_limit": 200})
        U = found.x.reshape(n, k).round()
        if not (objective := problem.objective(U)) < least:
            return best
        centres, best, least = U.T @ X / U.sum(axis=0)[:, None], U, objective


def limits(starts: int = 2) -> None:
    """Shares and loads, beside the best of several runs of Lloyd's method with a MILP."""
    rows = []
    for (name, k), limited in product([("iris", 3), ("gr666", 10)], [fair, capacitated]):
        problem = limited(data.problem(name, k))
        ours, seconds = timed(partial(search, problem))
        runs = [timed(partial(lloyd_with_milp, problem, seed)) for seed in range(starts)]
        assert all(map(problem.is_feasible, (ours.cover, *(U for U, _ in runs))))
        theirs = min(problem.objective(U) for U, _ in runs)
        row = {"case": f"{name} {k}, {limited.__name__}", "ours": f"{ours.objective:.9g}"}
        times = {"seconds": seconds, "Lloyd's seconds": sum(time for _, time in runs)}
        rows.append({**row, "Lloyd": f"{theirs:.9g}", **times})
    show(f"Beside {starts} runs of Lloyd's method with a MILP", rows)


def tight(n: int = 10_000, k: int = 10) -> None:
    """Limits that leave little or no room, on blobs in the plane."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 2)) + 3 * rng.normal(size=(16, 2))[rng.integers(16, size=n)]
    demand = np.ceil(10 * rng.lognormal(sigma=0.75, size=n))
    demand[0] += -demand.sum() % k
    mean, groups = demand.sum() / k, [*(np.median(X, axis=0) < X).T, rng.random(n) < 0.5]
    cases: dict[str, dict[str, Any]] = {
        "1% to spare": {"load": (demand, None, 1.01 * mean)},
        "equal loads": {"load": (demand, mean, mean)},
        "a share of exactly 50%": {"share": (groups[0], 0.5, 0.5)},
        "three shares of 48 to 52%": {"share": [(group, 0.48, 0.52) for group in groups]},
    }
    rows = []
    for name, given in cases.items():
        problem = neo.Problem.from_points(X, k).constrained(**given)
        result, seconds = timed(partial(search, problem))
        row = {"limits": name, "feasible": problem.is_feasible(result.cover)}
        rows.append({**row, "objective": f"{result.objective:.7g}", "seconds": seconds})
    show(f"Tight limits on {n:,} points, k = {k}", rows)


def distinct(efforts: tuple[float, ...] = (1, 5)) -> None:
    """Graphs at their true k, with α = 0.1."""
    rows = []
    for file, k in ("football/football.gml", 12), ("email-Eu-core/email-Eu-core.txt", 42):
        graph = neo.read_graph(data.path(file)).unweighted().largest_component()
        problem = neo.Problem.from_graph(graph, k, 0.1)
        problem = problem.constrained(memberships=(1, 2), max_weighted_jaccard=0.3)
        for effort in efforts:
            result, seconds = timed(partial(search, problem, effort=effort))
            assert problem.is_feasible(result.cover)
            row = {"graph": file.split("/")[0], "effort": effort}
            rows.append({**row, "objective": f"{result.objective:.6f}", "seconds": seconds})
    show("At most 2 clusters a node, max_weighted_jaccard = 0.3", rows)


def planted(name: str) -> tuple[neo.Problem, neo.Cover]:
    """An LFR graph with its true k and α, and its communities."""
    graph = neo.read_graph(data.path(f"lfr/{name}/network.dat"))
    truth = neo.read_cover(data.path(f"lfr/{name}/community.dat"))
    problem = neo.Problem.from_graph(graph, truth.k, truth)
    return problem.constrained(5, 50, memberships=(0, 2), max_jaccard=0.3), truth


def lfr() -> None:
    rows = []
    for mixing, seed in (0.1, 1), (0.1, 2), (0.3, 1), (0.3, 2):
        problem, truth = planted(f"N1000_k10_mu{mixing}_on100_om2_seed{seed}")
        result, seconds = timed(partial(search, problem))
        assert problem.is_feasible(result.cover)
        row = {"mixing": mixing, "graph": seed, "k": problem.k}
        rows.append({**row, "F1": neo.metrics.f_score(result.cover, truth), "seconds": seconds})
    show("LFR, sizes 5 to 50, at most 2 clusters a node, max_jaccard = 0.3", rows)


def dblp() -> None:
    free = neo.Problem.from_graph(data.graph("dblp"), 25_000, 40, 0.0001)
    rows = []
    for name, problem in ("none", free), ("10 to 1,000", free.constrained(10, 1000)):
        job = partial(neo.multilevel, problem)
        (result, megabytes), seconds = timed(partial(allocated, job))
        assert problem.is_feasible(result.cover)
        found, cut = result.cover.sizes, 1 + result.objective / problem.k
        row = {"limits": name, "sizes": f"{found.min()} to {found.max():,}", "mean ncut": cut}
        rows.append({**row, "seconds": seconds, "peak MB": megabytes})
    show("multilevel on DBLP, k = 25,000, α = 40, β = 0.0001", rows)


if __name__ == "__main__":
    search(neo.Problem.from_graph(neo.datasets.noisy_cycle(200), 3, 0.2), effort=0.1)  # compiles
    neo.iterate(neo.Problem.from_points(neo.datasets.gaussian(200).values, 3, 0.2))
    main(known, sizes, limits, tight, distinct, lfr, dblp)
