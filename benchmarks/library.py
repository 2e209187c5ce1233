"""Prove every optimum of `neo.instances` again, and count those that NEO-K-Means misses.

With ``store``, write the new proofs' covers and values to the library instead. To add a problem,
first give it a line of ``optima.jsonl`` with only its source, k, budgets and constraints.
"""

import json
import sys
from functools import partial

import pandas as pd

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import main, show, timed
from neo_opt.library import table
from neo_opt.library.sources import source

TOL = 1e-6


def proof(problem: neo.Problem) -> neo.Result:
    """An optimum with a certificate, found without the stored cover."""
    bound = neo.BranchAndCut(enumeration=False) if problem.n < 1000 else neo.BranchAndPrice()
    return neo.solve(problem, effort=0.25, bound=bound, tol=TOL, progress=False)


def confirms(proven: neo.Result, stored: neo.Result) -> bool:
    """Whether the new certificate, verified, proves the stored cover optimal."""
    bound = proven.certificate.verify(stored.problem)
    return bound <= stored.objective and stored.problem.gap(stored.objective, bound) <= TOL


def is_missed(stored: neo.Result) -> bool:
    """Whether NEO-K-Means misses the optimum from each of ten starts."""
    problem = stored.problem
    runs = (neo.iterate(problem, seed=seed) for seed in range(10))
    return all(
        not problem.is_feasible(run.cover) or problem.gap(run.objective, stored.objective) > TOL
        for run in runs
    )


def prove() -> None:
    rows = {}
    for name, stored in neo.instances(data=data.ROOT).items():
        problem, budgets = stored.problem, stored.problem.budgets
        proven, seconds = timed(partial(proof, problem), cpu=True)
        rows[name] = {
            "kind": problem.kind.replace("_", " "),
            "n": problem.n,
            "overlap": budgets.total > budgets.covered,
            "outliers": budgets.covered < budgets.n,
            "constraints": bool(problem.constraints.stated(budgets)),
            "missed": is_missed(stored),
            "confirmed": confirms(proven, stored),
            "CPU s": seconds,
        }
    frame = pd.DataFrame.from_dict(rows, orient="index")
    groups = [*frame.groupby("kind"), ("all", frame)]
    show("The library, proven again", [_summary(*group) for group in groups])
    if refuted := list(frame.index[~frame["confirmed"]]):
        sys.exit(f"not confirmed: {', '.join(refuted)}")


def _summary(kind: str, frame: pd.DataFrame) -> dict[str, object]:
    row = {"kind": kind, "problems": len(frame), "n": f"{frame['n'].min()} to {frame['n'].max()}"}
    row |= frame.select_dtypes(bool).sum().to_dict()
    return row | {"CPU s": frame["CPU s"].sum(), "slowest": frame["CPU s"].max()}


def store() -> None:
    lines = []
    for entry in table.read():
        problem = entry.problem(source(entry.source, data.ROOT))
        proven = entry.proven_by(proof(problem))
        if problem.gap(proven.objective, proven.lower_bound) > TOL:
            sys.exit(f"{entry.name} was not proven, so nothing is stored")
        lines.append(json.dumps(vars(proven)) + "\n")
    table.PATH.write_text("".join(lines), "utf-8")


if __name__ == "__main__":
    main(prove, store) if sys.argv[1:] else prove()
