"""How tight the bounds are, how soon they come, and how large a problem they reach.

Bounds are sought with one BLAS thread, and so is the answer of SCS. Times are CPU seconds.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from threadpoolctl import threadpool_limits

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import Answer, main, peak_gigabytes, show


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
        return _problem(*self[:4])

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


def _problem(name: str, k: int, alpha: float, beta: float = 0) -> neo.Problem:
    if name in ("emotions", "yeast", "scene"):
        return neo.Problem.from_points(data.table(name)[0], k, alpha, beta)
    return neo.Problem.from_graph(data.graph(name), k, alpha, beta)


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
    neo.certify(_problem("karate", 2, 0.2), cuts=True, max_steps=101)
    neo.certify(_problem("facebook1", 2, 0.2), max_steps=1)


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


def scs() -> None:
    rows = []
    for case in MEDIUM:
        problem = _problem(*case)
        tight, _ = _verified(problem, tol=1e-6)
        optimum = max(tight.lower_bound, tight.trace["relaxed"].iloc[-1])
        found, seconds = _verified(problem, tol=1e-3)
        peer, peer_seconds = _on_one_core(partial(neo.relax, problem, "sdp", tol=1e-4))
        row = {
            "case": _name(*case),
            "relaxation": f"{optimum:.7g}",
            "bound": f"{found.lower_bound:.7g}",
            "below by": f"{(optimum - found.lower_bound) / abs(optimum):.1e}",
            "seconds": f"{seconds:.2g}",
            "SCS": f"{peer.objective:.7g}, {peer.trace['evaluations'].iloc[-1]:,} steps",
            "SCS seconds": f"{peer_seconds:.3g}",
            "×": round(peer_seconds / seconds),
        }
        rows.append(row)
    show("A verified bound, beside CVXPY with SCS at 1e-4", rows)


def large() -> None:
    rows = []
    for case in LARGE:
        problem = _problem(*case)
        found, seconds = _verified(problem)
        cover = neo.solve(problem, bound=False, progress=False)
        low_rank = neo.relax(problem, init=cover.cover, progress=False).objective
        row = {
            "case": _name(*case),
            "n": f"{problem.n:,}",
            "bound": f"{found.lower_bound:.7g}",
            "low-rank value": f"{low_rank:.7g}",
            "below by": f"{(low_rank - found.lower_bound) / abs(low_rank):.3%}",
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
        problem = _problem(*case)
        found, seconds = _verified(problem, method="spectral")
        row = {"case": _name(*case), "n": f"{problem.n:,}", "bound": f"{found.lower_bound:.7g}"}
        row |= {"kind": found.kind, "seconds": f"{seconds:.2g}"}
        rows.append(row | {"peak GB": f"{peak_gigabytes():.1f}"})
    show("The spectral bound", rows)


if __name__ == "__main__":
    main(cuts, scs, spectral, large)
