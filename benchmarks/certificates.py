"""How tight the bounds are, how soon they come, and how large a problem they reach.

Bounds are sought with one BLAS thread, and so is the answer of SCS. Times are CPU seconds.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import Answer, main, peak_gigabytes, show
from neo_opt.model.scaled import Scaled


class Reference(NamedTuple):
    """Bounds that a separate prototype reached, and the best known objective."""

    name: str
    k: int
    alpha: float
    beta: float
    plain: float
    cuts: float
    best: float

    def problem(self) -> neo.Problem:
        return data.problem(*self[:4])

    def __str__(self) -> str:
        return _name(*self[:4])


WITH_CUTS = [
    Reference("dolphins", 2, 0, 0, -1.9336, -1.90938, -1.909384),
    Reference("dolphins", 3, 0.3, 0.05, -2.9228, -2.84278, -2.842780),
    Reference("dolphins", 2, 0.2, 0, -1.9686, -1.9280, -1.901449),
    Reference("lesmis", 3, 0.2, 3 / 77, -2.8440, -2.7468, -2.704010),
]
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
    return f"{objective.value:.7g}, {program.status} in {program.solver_stats.num_iters:,} steps"


def cuts() -> None:
    rows = []
    for case in WITH_CUTS:
        row: dict[str, object] = {"case": str(case)}
        for column, reference in (("plain", case.plain), ("with cuts", case.cuts)):
            found, seconds = _verified(case.problem(), cuts=column != "plain")
            row[column] = f"{found.lower_bound:.6f} in {seconds:.2g} s"
            row[f"{column}, reference"] = f"{reference}"
        rows.append(row | {"cuts": len(found.cuts), "best known": f"{case.best:.6f}"})
    show("Bounds with and without cuts", rows)


def medium() -> None:
    rows = []
    for case in MEDIUM:
        problem = data.problem(*case)
        objective = neo.solve(problem, bound=False, progress=False).objective
        row: dict[str, object] = {"case": _name(*case), "objective": f"{objective:.7g}"}
        for column in ("plain", "with cuts"):
            found, seconds = _verified(problem, cuts=column != "plain", max_steps=500)
            gap = problem.gap(objective, found.lower_bound)
            row[column] = f"{found.lower_bound:.7g}, gap {gap:.2%}, {seconds:.2g} s"
        rows.append(row | {"cuts": f"{len(found.cuts):,}"})
    show("Cuts on hundreds of points, in at most 500 steps", rows)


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


def large() -> None:
    rows = []
    for case in LARGE:
        problem = data.problem(*case)
        found, seconds = _verified(problem)
        cover = neo.solve(problem, bound=False, progress=False)
        values = [neo.relax(problem, init=x, progress=False).objective for x in (None, cover.cover)]
        row = {
            "case": _name(*case),
            "n": f"{problem.n:,}",
            "bound": f"{found.lower_bound:.7g}",
            "low-rank value: default start; from the cover": "; ".join(f"{x:.7g}" for x in values),
            "below by": "; ".join(f"{(x - found.lower_bound) / abs(x):.3%}" for x in values),
            "objective": f"{cover.objective:.7g}",
            "gap": f"{problem.gap(cover.objective, found.lower_bound):.1%}",
            "seconds": f"{seconds:.2g}",
            "peak GB": f"{peak_gigabytes():.1f}",
        }
        rows.append(row)
    show("Verified gaps for thousands of points", rows)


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
    main(cuts, medium, scs, spectral, large)
