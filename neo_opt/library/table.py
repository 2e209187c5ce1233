"""The stored optima: a line of ``optima.jsonl`` for each problem."""

from __future__ import annotations

import hashlib
import json
import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from neo_opt.errors import NeoError
from neo_opt.model.kernels import as_dense
from neo_opt.model.problem import Problem
from neo_opt.solving.result import Result, Status

PATH = Path(__file__).with_name("optima.jsonl")
_PROOF = "proven beforehand by a tree; the proof is not stored"


@dataclass(frozen=True)
class Entry:
    """A problem on one of the sources, and what was proven of it.

    Each of `clusters` is a hexadecimal number whose bit i is set if point i is a member.
    """

    source: str
    k: int
    alpha: float = 0
    beta: float = 0
    constraints: dict[str, Any] = field(default_factory=dict)
    objective: float = math.nan
    lower_bound: float = math.nan
    digest: str = ""
    clusters: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        """Such as "karate k=2 alpha=0.2 max_size=20". Links are counted."""
        stated = {"k": self.k, "alpha": self.alpha, "beta": self.beta} | {
            name: len(value) if name.endswith("_link") else str(value).replace(" ", "")
            for name, value in self.constraints.items()
        }
        return " ".join([self.source, *(f"{name}={x}" for name, x in stated.items() if x)])

    def problem(self, source: Problem) -> Problem:
        """The problem on the data of `source`."""
        problem = source.replace(k=self.k, alpha=self.alpha, beta=self.beta)
        return problem.constrained(**self.constraints) if self.constraints else problem

    def result(self, source: Problem) -> Result:
        """The stored optimum, if `source` is still the data for which it was proven."""
        if _digest(source) != self.digest:
            raise NeoError(
                f"the data {self.source!r} have drifted: their file, or this version of NumPy, "
                "NetworkX or scikit-learn, does not give those whose optima were proven. Use an "
                "earlier one, or pass instances a pattern that leaves these data out"
            )
        problem = self.problem(source)
        masks = [int(cluster, 16) for cluster in self.clusters]
        cover = problem.cover(
            np.array([[mask >> i & 1 for mask in masks] for i in range(problem.n)])
        )
        objective = problem.objective(cover)
        if not problem.is_feasible(cover) or not math.isclose(objective, self.objective):
            raise NeoError(f"the stored cover of {self.name!r} is infeasible or has another value")
        figures = objective, min(self.lower_bound, objective), Status.OPTIMAL
        return Result(problem, cover, *figures, proof=_PROOF, settings={"method": "instances"})

    def proven_by(self, result: Result) -> Entry:
        """This entry with the result's cover, and the bound that its certificate verifies to."""
        problem, certificate = result.problem, result.certificate
        return replace(
            self,
            objective=result.objective,
            lower_bound=problem.floor if certificate is None else certificate.verify(problem),
            digest=_digest(problem),
            clusters=[f"{sum(1 << i for i in rows.tolist()):x}" for rows in result.cover.indices()],
        )


def read() -> list[Entry]:
    """The entries, in the order of the file."""
    return [Entry(**json.loads(line)) for line in PATH.read_text("utf-8").splitlines()]


def _digest(problem: Problem) -> str:
    data = as_dense(problem.data)
    numbers = np.concatenate([data.shape, data.ravel(), problem.weights]) + 0.0  # -0 becomes 0
    return hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()[:16]
