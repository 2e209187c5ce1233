"""Speeds and objectives beside another checkout, such as the last release.

``python -m benchmarks.regressions PATH [CASE ...]``. The cases use released names alone, so
both checkouts run this same file. They take turns, each case in a process of its own.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import show

_SECONDS, _MOST_RUNS = 4.0, 5

Job = Callable[[int], float]


def _graph(name: str, *budgets: float) -> neo.Problem:
    return neo.Problem.from_graph(data.graph(name), *budgets)


def _table(name: str, *budgets: float) -> neo.Problem:
    return neo.Problem.from_points(data.table(name)[0], *budgets)


def _clouds(n: int, features: int, *budgets: float) -> neo.Problem:
    rng = np.random.default_rng(0)
    centres = 0.7 * rng.normal(size=(12, features))
    points = rng.normal(size=(n, features)) + centres[np.arange(n) % 12]
    return neo.Problem.from_points(points, *budgets)


def _objective(method: Callable, problem: neo.Problem, /, **settings: object) -> Job:
    return lambda seed: method(problem, seed=seed, **settings).objective


def _bound(problem: neo.Problem, **settings: object) -> Job:
    return lambda seed: -neo.certify(problem, **settings).lower_bound


def _proof(name: str, *budgets: float) -> Job:
    """By branch and cut to 1e-4, and verified."""
    problem = data.problem(name, *budgets)

    def job(seed: int) -> float:
        result = neo.solve(problem, seed=seed, bound=neo.BranchAndCut(), tol=1e-4)
        return problem.gap(result.objective, result.certificate.verify(problem))

    return job


def _clusters(method: Callable, name: str, *settings: object) -> Job:
    graph = data.graph(name)
    return lambda seed: method(graph, *settings).k


_search = partial(_objective, neo.solve, bound=False)
_relax = partial(_objective, neo.relax)

CASES: dict[str, Callable[[], Job]] = {
    "search dolphins": lambda: _search(_graph("dolphins", 3, 0.3)),
    "search lesmis": lambda: _search(_graph("lesmis", 3, 0.3, 0.05)),
    "search synth2": lambda: _search(_table("synth2", 2, 0.1, 0.005)),
    "search emotions": lambda: _search(_table("emotions", 6, 1.6)),
    "search scene": lambda: _search(_table("scene", 6, 0.074)),
    "search yeast": lambda: _search(_table("yeast", 14, 3)),
    "search facebook1": lambda: _search(_graph("facebook1", 32, 3)),
    "search facebook1 limited": lambda: _search(_graph("facebook1", 32, 3), max_size=0.5),
    "search facebook": lambda: _search(_graph("facebook", 16, 0.3)),
    "search GrQc": lambda: _search(_graph("GrQc", 20, 0.2)),
    "search HepPh limited": lambda: _search(_graph("HepPh", 100, 11), max_size=0.5),
    "search HepPh varied": lambda: _search(
        _graph("HepPh", 100, 11), max_size=0.35, max_jaccard=0.8, effort=0.1
    ),
    "search clouds": lambda: _search(_clouds(30_000, 16, 12, 0.2, 0.01)),
    "iterate clouds": lambda: _objective(neo.iterate, _clouds(200_000, 32, 64, 0.1), max_steps=10),
    "multilevel HepPh": lambda: _objective(neo.multilevel, _graph("HepPh", 100, 11)),
    "multilevel DBLP": lambda: _objective(neo.multilevel, _graph("dblp", 1000, 1)),
    "sampled clouds": lambda: _objective(neo.sampled, _clouds(30_000, 16, 12, 0.2, 0.01)),
    "two_level GrQc": lambda: _objective(neo.two_level, _graph("GrQc", 20, 0.2)),
    "alm yeast": lambda: _relax(_table("yeast", 14, 3), method="alm"),
    "palm emotions": lambda: _relax(_table("emotions", 6, 1.6), method="palm"),
    "admm facebook1": lambda: _relax(_graph("facebook1", 32, 3), method="admm"),
    "certify emotions": lambda: _bound(_table("emotions", 6, 1.6)),
    "certify facebook1": lambda: _bound(_graph("facebook1", 8, 0.5)),
    "exact dolphins": lambda: _objective(neo.solve, _graph("dolphins", 3, 0.3), exact=True),
    "proof lesmis": lambda: _proof("lesmis", 3, 0.3, 0.05),
    "proof glass_scaled": lambda: _proof("glass_scaled", 6),
    "proof facebook1": lambda: _proof("facebook1", 8, 0.5),
    "proof wdbc": lambda: _proof("wdbc", 5),
    "proof emotions": lambda: _proof("emotions", 6, 1.6),
    "proof vehicle": lambda: _proof("vehicle_silhouettes", 4),
    "proof u1060": lambda: _proof("u1060", 2),
    "proof wifi": lambda: _proof("wifi_localization", 5),
    "nise HepPh": lambda: _clusters(neo.nise, "HepPh", 100),
    "ego_split HepPh": lambda: _clusters(neo.ego_split, "HepPh"),
    "item HepPh": lambda: _clusters(neo.item, "HepPh"),
}


def measure(name: str) -> None:
    """Print the value and the time of each seed, after a run that compiles."""
    job, runs = CASES[name](), []
    job(0)
    while len(runs) < 2 or (len(runs) < _MOST_RUNS and sum(t for _, t in runs) < _SECONDS):
        began = time.perf_counter()
        runs.append((float(job(len(runs))), time.perf_counter() - began))
    print(json.dumps(runs))


def in_checkout(checkout: Path, file: str, function: str, *arguments: object) -> np.ndarray:
    """The numbers that a function of this file prints, with the package of that checkout."""
    path = os.pathsep.join([str(checkout), str(checkout / "solvers")])
    script = f"import runpy; runpy.run_path({file!r})[{function!r}](*{arguments!r})"
    environment = os.environ | {"PYTHONPATH": path, "NEO_OPT_DATA": str(data.ROOT.resolve())}
    command = [sys.executable, "-c", script]
    return np.array(json.loads(subprocess.check_output(command, cwd=checkout, env=environment)))


def _row(other: Path, name: str) -> dict[str, object]:
    checkouts = other, Path(__file__).parents[1]
    before, after = (in_checkout(x, __file__, "measure", name) for x in checkouts)
    seeds = min(len(before), len(after))
    (was, took), (is_now, takes) = before[:seeds].mean(axis=0), after[:seeds].mean(axis=0)
    values = {"seeds": seeds, "value there": f"{was:.8g}", "value here": f"{is_now:.8g}"}
    print(f"{name}: {takes / took:.2f}", file=sys.stderr)
    return {"case": name, **values, "s there": took, "s here": takes, "ratio": takes / took}


if __name__ == "__main__":
    other, *wanted = sys.argv[1:]
    names = [name for name in CASES if not wanted or any(word in name for word in wanted)]
    show("Means over seeds", [_row(Path(other).resolve(), name) for name in names])
