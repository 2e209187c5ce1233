"""The steps of a multiplier method on the low-rank program, as steps with relaxations."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import jax
import numpy as np

from neo_opt.errors import InputError
from neo_opt.model.problem import Problem
from neo_opt.model.scaled import Scaled
from neo_opt.relaxations.lowrank.blocks import LowRankBlocks
from neo_opt.relaxations.lowrank.program import LowRank
from neo_opt.relaxations.relaxation import Relaxation
from neo_opt.relaxations.request import Request
from neo_solvers import Clock, Iterate, MultiplierMethod, Step

_TOL = 1e-5


def lowrank_steps(
    method: MultiplierMethod, problem: Problem, request: Request, clock: Clock
) -> Iterator[Step[Callable[[], Relaxation]]]:
    """The method's outer steps. Each state builds its relaxation only if it is called."""
    scaled = Scaled(problem)
    V, unit = request.first_factor(scaled, clock), problem.k * scaled.unit
    with jax.enable_x64(True):
        core = LowRank.of(scaled).with_additions(request.additions, problem, V.shape[1])
        apart = [] if core.added is None else core.added.cannot_links(V.shape[1])
    program = LowRankBlocks(core) if method.needs_blocks else core

    earlier = request.start if isinstance(request.start, Relaxation) else None
    of_counts = None if earlier is None else -(problem.d + earlier.mu[problem.active]) / unit
    x, multipliers = program.pack(V / np.sqrt(problem.k), scaled.counts(V), of_counts)
    if earlier is not None:
        multipliers |= {name: value / unit for name, value in earlier.multipliers.items()}

    def relaxation(iterate: Iterate, objective: float, infeasibility: float) -> Relaxation:
        V, f, g = program.unpack(iterate.x, iterate.residuals["counts"])
        return Relaxation.of(
            problem,
            type(method).__name__.lower(),
            Y=np.sqrt(problem.weights)[:, None] * V,
            f=f,
            g=g,
            mu=-(problem.d + unit * iterate.multipliers["counts"]),
            objective=objective,
            infeasibility=infeasibility,
            multipliers={name: unit * iterate.multipliers[name] for name in core.weights},
            penalty=iterate.penalty,
            cannot_link=apart,
        )

    steps = method.steps(
        program,
        x,
        tol=request.tol or _TOL,
        multipliers=multipliers,
        penalty=None if earlier is None else earlier.penalty,
        clock=clock,
    )
    try:
        for step in steps:
            objective = unit * float(step.record["objective"])
            state = partial(relaxation, step.state, objective, float(step.record["infeasibility"]))
            yield Step(state, {**step.record, "objective": objective}, step.status)
    except FloatingPointError as error:
        raise InputError(f"{error}; check the added functions, also at entries of 0") from error
