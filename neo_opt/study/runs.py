"""One run of a sweep, and its row in the table."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from neo_opt.errors import InputError
from neo_opt.model.problem import Problem
from neo_opt.solving.result import Result
from neo_opt.study.proofs import check_proof, proof_figures
from neo_opt.study.tools import Metric, as_function, result_of
from neo_solvers import Clock

Row: TypeAlias = dict[str, Any]

FIGURES = ("objective", "lower_bound", "gap", "status", "time", "distinct", "largest")
OF_PROOFS = ("checkable_bound", "proven", "root_gap", "nodes")
AGAINST_OPTIMA = ("optimum", "excess")
NOT_FEASIBLE = "not feasible: "
_BUDGETS = ("k", "alpha", "beta")
_PARAMETERS = (*_BUDGETS, "alpha_rule", "beta_rule")


class SweepRun(NamedTuple):
    """A cell of the grid. A parameter that is None stays as the problem has it."""

    problem: Hashable
    k: Any
    alpha: Any
    beta: Any
    method: str
    seed: int


class Finished(NamedTuple):
    """What a worker sends back: a row, and a result without the data, which need not travel."""

    row: Row
    parameters: dict[str, Any] | None = None
    fields: dict[str, Any] | None = None

    def result(self, problem: Problem) -> Result | None:
        """The result on a problem with the same data, if one was sent."""
        if self.parameters is None or self.fields is None:
            return None
        return Result(replace(problem, **self.parameters), **self.fields)


@dataclass(frozen=True, eq=False)
class Study:
    """What all runs share. `optima` holds the known ones, by the name of the problem."""

    problems: dict[Hashable, Problem]
    methods: dict[str, Any]
    metrics: dict[str, Metric]
    optima: dict[Hashable, float]
    keeps_results: bool

    def perform(self, run: SweepRun, clock: Clock) -> Finished:
        """Run one cell. An error is not raised, but written in its row."""
        try:
            problem = self.problems[run.problem].replace(k=run.k, alpha=run.alpha, beta=run.beta)
            method, began = as_function(self.methods[run.method]), time.monotonic()
            result = result_of(method, problem, run.seed)
            result = replace(result, elapsed=time.monotonic() - began)
            check_proof(method, result)
        except Exception as error:
            return Finished(self.empty_row(run, "failed", _described(error)))
        row = self.row(run, result)
        if not self.keeps_results:
            return Finished(row)
        rest = {f.name: getattr(result, f.name) for f in fields(result) if f.name != "problem"}
        return Finished(row, {name: getattr(problem, name) for name in _PARAMETERS}, rest)

    def row(self, run: SweepRun, result: Result) -> Row:
        problem, cover = result.problem, result.cover
        violations, optimum = problem.violations(cover), self._optimum(run, problem)
        row = run._replace(k=problem.k, alpha=problem.alpha, beta=problem.beta)._asdict() | {
            "objective": result.objective,
            "lower_bound": result.lower_bound,
            # Neither the bound nor the optimum says anything of a cover that is not feasible.
            "gap": math.nan if violations else result.gap,
            "optimum": optimum,
            "excess": math.nan if violations else _excess(problem, result.objective, optimum),
            "status": str(result.status),
            "time": result.elapsed,
            "distinct": cover.n_distinct,
            "largest": int(cover.sizes.max(initial=0)),
        }
        row |= proof_figures(result, is_feasible=not violations)
        errors = []
        for name, metric in self.metrics.items():
            try:
                row[name] = metric(result)
            except Exception as error:
                row[name] = math.nan
                errors.append(f"{name}: {_described(error)}")
        errors += [NOT_FEASIBLE + ", ".join(violations)] * bool(violations)
        return row | {"error": "; ".join(errors) or None}

    def empty_row(self, run: SweepRun, status: str, error: str | None = None) -> Row:
        """The row of a run that gave no result. A parameter that was to be estimated is NaN."""
        row: Row = run._asdict() | {"status": status, "error": error}
        if "proven" not in self.metrics:
            row["proven"] = False
        for name in _BUDGETS:
            if not isinstance(row[name], Real):
                kept = getattr(self.problems[run.problem], name)
                row[name] = kept if row[name] is None else math.nan
        with suppress(InputError):  # the parameters are illegal, or unknown
            cell = replace(self.problems[run.problem], **{name: row[name] for name in _BUDGETS})
            row["optimum"] = self._optimum(run, cell)
        return row

    def _optimum(self, run: SweepRun, problem: Problem) -> float:
        """A known optimum holds only where the grid has left the budgets as they were."""
        is_same = problem.budgets == self.problems[run.problem].budgets
        return self.optima.get(run.problem, math.nan) if is_same else math.nan


def _excess(problem: Problem, objective: float, optimum: float) -> float:
    """The objective's relative excess over the optimum, on the scale of `Problem.gap`."""
    if math.isclose(objective, optimum, rel_tol=1e-14):  # the same sum in another order
        return 0.0
    size = abs(optimum - problem.floor if problem.kind == "normalized_cut" else optimum)
    return (objective - optimum) / size if size else math.inf


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
