"""The multiplier methods beside the printed form, and at scale.

Both sides get the same start and rank k. Ours is timed over a whole `relax` call, until it is
stationary as well as feasible to 1e-4. The printed form is stopped at the first outer step that is
feasible to 1e-4, whatever its objective.
"""

import time
from statistics import geometric_mean

import jax
import numpy as np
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
    main(accuracy, small, medium, evaluation, dblp, million)
