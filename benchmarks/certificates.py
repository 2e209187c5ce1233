"""How soon the plain semidefinite bound comes, and what the spectral one gives.

Bounds are sought with one BLAS thread, and so is the answer of SCS. Times are CPU seconds.
"""

import time
from collections.abc import Callable
from functools import partial

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import Answer, main, peak_gigabytes, show
from neo_opt.model.scaled import Scaled

MEDIUM = [("facebook1", 8, 0.5), ("emotions", 6, 1.6)]
LARGE = [("yeast", 14, 3), ("scene", 6, 0.074), ("facebook", 16, 0.2)]


def _name(name: str, *parameters: float) -> str:
    return f"{name} " + ", ".join(f"{x:.3g}" for x in parameters)


def _on_one_core(function: Callable[[], Answer]) -> tuple[Answer, float]:
    with threadpool_limits(1):
        began = time.process_time()
        return function(), time.process_time() - began


def _verified(problem: neo.Problem, **options: object) -> tuple[neo.Certificate, float]:
    """A certificate, and the time to find it and then to verify it."""

    def find_and_verify() -> neo.Certificate:
        certificate = neo.certify(problem, progress=False, **options)
        certificate.verify(problem)
        return certificate

    _compile()
    return _on_one_core(find_and_verify)


def _compile() -> None:
    neo.certify(data.problem("karate", 2, 0.2), cuts=True, max_steps=101)
    neo.certify(data.problem("facebook1", 2, 0.2), max_steps=1)


def by_scs(problem: neo.Problem) -> str:
    """The same relaxation, in the same well-scaled variables, as a plain CVXPY script."""
    scaled, n, k = Scaled(problem), problem.n, problem.k
    X, f = cp.Variable((n, n), PSD=True), cp.Variable(n, bounds=[0, k])
    objective = scaled.d @ f - cp.sum(cp.multiply(scaled.C.dense, X))
    constraints = [X[np.triu_indices(n, 1)] >= 0, cp.trace(X) == k, f == X @ scaled.v / scaled.v]
    constraints += [cp.sum(f) == problem.budgets.total]
    constraints += [cp.sum(cp.minimum(f, 1)) >= problem.budgets.covered]
    program = cp.Problem(cp.Minimize(objective), constraints)
    program.solve("SCS", eps_abs=1e-4, eps_rel=1e-4)
    value, steps = scaled.unit * objective.value, program.solver_stats.num_iters
    return f"{value:.7g}, {program.status} in {steps:,} steps"


def scs() -> None:
    """Each row is shown as it comes, because SCS takes minutes."""
    for case in MEDIUM:
        problem = data.problem(*case)
        tight, _ = _verified(problem, tol=1e-6)
        optimum = max(tight.lower_bound, tight.trace["relaxed"].iloc[-1])
        found, seconds = _verified(problem, tol=1e-3)
        peer, peer_seconds = _on_one_core(partial(by_scs, problem))
        row = {
            "case": _name(*case),
            "relaxation": f"{optimum:.7g}",
            "bound": f"{found.lower_bound:.7g}",
            "below by": f"{(optimum - found.lower_bound) / abs(optimum):.1e}",
            "seconds": f"{seconds:.2g}",
            "SCS": peer,
            "SCS seconds": f"{peer_seconds:.3g}",
            "×": round(peer_seconds / seconds),
        }
        show("A verified bound, beside CVXPY with SCS at 1e-4", [row])


def spectral() -> None:
    rows = []
    for case in (*LARGE, ("HepPh", 10, 0.5)):
        problem = data.problem(*case)
        found, seconds = _verified(problem, method="spectral")
        row = {"case": _name(*case), "n": f"{problem.n:,}", "bound": f"{found.lower_bound:.7g}"}
        row |= {"kind": found.kind, "seconds": f"{seconds:.2g}"}
        rows.append(row | {"peak GB": f"{peak_gigabytes():.1f}"})
    show("The spectral bound", rows)


if __name__ == "__main__":
    main(scs, spectral)
