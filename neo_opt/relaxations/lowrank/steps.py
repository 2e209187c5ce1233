"""Between a problem and the multiplier engine: the program going in, relaxations coming out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import jax
import numpy as np

from neo_opt.errors import InputError
from neo_opt.model.problem import Problem
from neo_opt.relaxations.lowrank.additions import Additions
from neo_opt.relaxations.lowrank.blocks import LowRankBlocks
from neo_opt.relaxations.lowrank.program import LowRank
from neo_opt.relaxations.relaxation import Relaxation
from neo_opt.relaxations.request import Request
from neo_opt.relaxations.scaled import Scaled
from neo_solvers import ADMM, Clock, MultiplierMethod, Step
from neo_solvers.multipliers.method import Iterate

TOL = 1e-5


def lowrank_steps(
    problem: Problem, method: MultiplierMethod, request: Request, clock: Clock
) -> Iterator[Step[Callable[[], Relaxation]]]:
    """The method's outer steps. Each state builds its relaxation only if it is called."""
    scaled = Scaled.of(problem)
    V = request.first_factor(scaled, clock)
    core = lowrank_program(scaled, V.shape[1], request)
    program = LowRankBlocks(core) if isinstance(method, ADMM) else core
    unit = float(core.unit)

    earlier = request.start if isinstance(request.start, Relaxation) else None
    counts = None if earlier is None else -(problem.d + earlier.mu[problem.active]) / unit
    x, multipliers = program.pack(V / np.sqrt(problem.k), scaled.counts(V), counts)
    if earlier is not None:
        multipliers |= {name: value / unit for name, value in earlier.multipliers.items()}

    def relaxation(iterate: Iterate, objective: float, infeasibility: float) -> Relaxation:
        V, f, g = program.unpack(iterate.x, iterate.residuals["counts"])
        prices = {name: unit * value for name, value in iterate.multipliers.items()}
        added = [name for name, _ in request.extras.named() if name in prices]
        return Relaxation.of(
            problem,
            type(method).__name__.lower(),
            Y=scaled.v[:, None] * V,
            f=f,
            g=g,
            mu=-(problem.d + prices["counts"]),
            objective=objective,
            infeasibility=infeasibility,
            multipliers={name: prices[name] for name in added},
            penalty=iterate.penalty,
        )

    steps = method.steps(
        program,
        x,
        tol=request.tol or TOL,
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


def lowrank_program(scaled: Scaled, rank: int, request: Request) -> LowRank:
    """The program with the user's additions."""
    with jax.enable_x64(True):
        core = LowRank.of(scaled)
        if not request.extras:
            return core
        typical = scaled.start(None, rank, np.random.default_rng(0)) / np.sqrt(scaled.problem.k)
        additions = Additions.of(
            request.extras, scaled.problem, lambda x: (core.factor(x), core.counts(x)), typical
        )
        return replace(core, additions=additions)
