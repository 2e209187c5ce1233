"""The multiplier methods beside the printed form, and at scale.

Both sides get the same start and rank k. Ours is timed over a whole `relax` call, until it is
stationary as well as feasible to 1e-4. The printed form is stopped at the first outer step that is
feasible to 1e-4, whatever its objective.
"""

import time
from functools import partial
from statistics import geometric_mean

import jax
import numpy as np
from sklearn.datasets import load_iris
from threadpoolctl import threadpool_limits

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import main, peak_gigabytes, show, timed
from neo_opt.model.scaled import Scaled
from neo_opt.relaxations.lowrank.program import LowRank
from neo_solvers import Lagrangian, Step

TOL = 1e-4


def race(
    name: str, problem: neo.Problem, methods: list[str], cpu: bool = False
) -> dict[str, object]:
    """A row of times, and of speed-ups over the printed form."""

    def relax(method: str, **limits: object) -> neo.Relaxation:
        return neo.relax(problem, method, rank=problem.k, tol=TOL, progress=False, **limits)

    ours = {}
    for method in methods:
        _, first = timed(lambda method=method: relax(method), cpu=cpu)
        ours[method] = (*timed(lambda method=method: relax(method), repeats=5, cpu=cpu), first)

    def is_feasible(step: Step[neo.Relaxation]) -> bool:
        return step.state.infeasibility <= TOL

    with threadpool_limits(1):  # on vectors this short, more BLAS threads only slow L-BFGS-B
        peer, peer_seconds = timed(lambda: relax("printed", callback=is_feasible), cpu=cpu)
    row: dict[str, object] = {"case": name, "printed": _figures(peer, peer_seconds)}
    for method, (relaxed, seconds, first) in ours.items():
        row[method] = f"{_figures(relaxed, seconds)}; first call {first:.2g} s"
        row[f"{method} ×"] = round(peer_seconds / seconds)
    return row


def _figures(relaxed: neo.Relaxation, seconds: float) -> str:
    evaluations = relaxed.trace["evaluations"].iloc[-1]
    return (
        f"{relaxed.objective:.7g} at {relaxed.infeasibility:.0e}, "
        f"{evaluations:,} evaluations, {seconds:.3g} s"
    )


def _show_races(title: str, rows: list[dict]) -> None:
    ratios = [column for column in rows[0] if column.endswith("×")]
    means = {column: round(geometric_mean(row[column] for row in rows)) for column in ratios}
    show(title, [*rows, {"case": "geometric mean", **means}])


def accuracy() -> None:
    rows = []
    for row in data.TABLE_4_2:
        found = {m: neo.relax(row.problem(), m) for m in ("sdp", "alm", "palm", "admm")}
        errors = {
            m: f"{r.objective - row.sdp:+.0e} at {r.infeasibility:.0e}" for m, r in found.items()
        }
        rows.append({"case": row, "published": f"{row.sdp:.6f}", **errors})
    show("Distance from Table 4.2, and infeasibility, with default settings", rows)


def small() -> None:
    _show_races("Table 4.2", [race(str(row), row.problem(), ["alm"]) for row in data.TABLE_4_2])


def medium() -> None:
    problems = {
        "emotions 6, 1.6": neo.Problem.from_points(data.table("emotions")[0], 6, 1.6),
        "yeast 14, 3": neo.Problem.from_points(data.table("yeast")[0], 14, 3),
        "Facebook1 32, 3": neo.Problem.from_graph(data.graph("facebook1"), 32, 3),
    }
    rows = [race(*case, ["alm", "palm", "admm"], cpu=True) for case in problems.items()]
    _show_races("Real data, in CPU seconds", rows)


def evaluation() -> None:
    scaled = Scaled(neo.Problem.from_graph(data.graph("HepPh"), 100, 11))
    V = np.random.default_rng(0).random((len(scaled.v), 100)) * scaled.v[:, None] / 6
    with jax.enable_x64(True):
        arguments = jax.device_put((LowRank.of(scaled), V, {"counts": np.zeros(len(V))}))
        product = jax.jit(lambda program, x, _: program.C @ x)
        both = jax.jit(lambda program, x, y: jax.value_and_grad(Lagrangian(program, y, 2.0))(x))
        calls = {
            "product, SciPy": lambda: scaled.C @ V,
            "product, JAX": lambda: jax.block_until_ready(product(*arguments)),
            "objective and gradient": lambda: jax.block_until_ready(both(*arguments)),
        }
        ms = {name: 1e3 * timed(call, repeats=30)[1] for name, call in calls.items()}
    *bare, ours = ms.values()
    show("HepPh, k = 100, in ms", [{**ms, "over the faster product": ours / min(bare)}])


def weights() -> None:
    problem, rows = neo.Problem.from_graph(data.graph("dolphins"), 3, 0.2), []
    for weight in (0.0005, 0.001, 0.002, 0.004):
        relax = partial(neo.relax, problem, args=(weight,))
        ours, seconds = timed(partial(relax, term=lambda Y, f, c: c * (f**2).sum()))
        convex = relax("sdp", term=lambda Z, f, c: c * (f**2).sum())
        rows.append({"weight": weight, "SDP": convex.objective, "ALM": _figures(ours, seconds)})
    rows.append({"weight": "no term", "ALM": _figures(*timed(partial(neo.relax, problem), 2))})
    show("Dolphins (3, 0.2) with weight × ‖f‖²; only the first row compiles", rows)


def derivatives() -> None:
    dolphins, rows = neo.Problem.from_graph(data.graph("dolphins"), 3, 0.2), []
    iris = neo.Problem.from_points(load_iris().data, 3, 0.1)
    for name, problem, x, method, tol in [
        ("dolphins 3, 0.2", dolphins, np.ones(dolphins.adjacency.nnz // 2), "sdp", 1e-7),
        ("iris 3, 0.1", iris, iris.data, "sdp", 1e-5),
        ("iris 3, 0.1", iris, iris.data, "alm", 1e-7),
    ]:
        function = neo.differentiable(problem, tol, method=method)
        with jax.enable_x64(True):
            (value, gradient), seconds = timed(partial(jax.value_and_grad(function), x), 2)
            step = 1e-2 * gradient / np.linalg.norm(gradient)
            ratio = (function(x + step) - function(x - step)) / (2 * (gradient * step).sum())
        row = {"case": name, "method": method, "tol": tol, "value": f"{value:.7g}", "s": seconds}
        rows.append({**row, "error of the slope": abs(float(ratio) - 1)})
    show("The optimal value and its gradient, beside central differences", rows)


def _at_scale(name: str, problem: neo.Problem) -> None:
    relaxed, seconds = timed(lambda: neo.relax(problem, tol=1e-3))
    row = {"result": _figures(relaxed, seconds), "status": relaxed.status, "GB": peak_gigabytes()}
    show(f"{name}, compilation included", [{**row, "CPU s": time.process_time()}])


def dblp() -> None:
    _at_scale("DBLP, k = 16, α = 0.5", neo.Problem.from_graph(data.graph("dblp"), 16, 0.5))


def million() -> None:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1_000_000, 32))
    X += rng.normal(size=(8, 32))[rng.integers(8, size=len(X))]
    _at_scale("1,000,000 × 32 points, k = 8, α = 0.1", neo.Problem.from_points(X, 8, 0.1, 0.001))


if __name__ == "__main__":
    main(accuracy, small, medium, evaluation, weights, derivatives, dblp, million)
