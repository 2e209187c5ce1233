"""The outer iteration that all multiplier methods share (Hestenes 1969; Powell 1969)."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from neo_solvers.loop import Clock, Step
from neo_solvers.multipliers.boxes import by_block
from neo_solvers.multipliers.inner import Descent, InnerSolver, QuasiNewton, StoppingRule
from neo_solvers.multipliers.program import Lagrangian, Multipliers, Program, Variable
from neo_solvers.multipliers.tracing import PURE, jit_anew
from neo_solvers.status import Status

_BALANCE = 50
_LARGEST_PENALTY = 1e12


class Iterate(NamedTuple):
    """A primal point; by constraint name, its multipliers and its residuals; and the penalty.

    The arrays are NumPy's, because outside our calls JAX would cut them to single precision.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> from neo_solvers import ALM, FunctionProgram, run
    >>> circle = FunctionProgram(lambda x: x.sum(), equality=lambda x: x @ x - 2)
    >>> last = run(ALM().steps(circle, jnp.array([0.5, -1.0])), max_steps=100).state
    >>> round(last.multipliers["equality"].item(), 3)
    0.5
    """

    x: Variable
    multipliers: Mapping[str, np.ndarray]
    residuals: Mapping[str, np.ndarray]
    penalty: float


class Residuals(NamedTuple):
    """What the penalty is chosen by. `earlier` is the infeasibility `patience` steps ago.

    Examples
    --------
    >>> from neo_solvers import ALM, Residuals
    >>> stalled = Residuals(infeasibility=1.0, earlier=1.0, stationarity=0.0, tol=1e-6, steps=5)
    >>> ALM().adjusted(2.0, stalled)
    4.0
    """

    infeasibility: float
    earlier: float
    stationarity: float
    tol: float
    steps: int


@dataclass(frozen=True)
class MultiplierMethod(ABC):
    """Lower the augmented Lagrangian, update the multipliers, adjust the penalty, and repeat.

    A method supplies `descend`. One outer step is one compiled call, in double precision. A user's
    method, inner solver or program is traced for each run, and compiled if the trace is new.

    Attributes
    ----------
    inner
        The solver of the subproblems.
    reduction, inner_evaluations
        A subproblem ends when its stationarity has fallen to this share of its first value, or
        after this many evaluations.
    penalty, growth, patience
        The first penalty. It grows by `growth` when infeasibility is the larger residual and has
        not halved in `patience` steps.
    max_steps
        The most outer steps, for a caller that sets no limit of its own.
    needs_blocks
        Set on a class whose `descend` takes x as a tuple of blocks.

    References
    ----------
    Hestenes (1969); Powell (1969).

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> from neo_solvers import PALM, FunctionProgram, run
    >>> circle = FunctionProgram(lambda x: x.sum(), equality=lambda x: x @ x - 2)
    >>> outcome = run(PALM(penalty=4.0).steps(circle, jnp.array([0.5, -1.0])), max_steps=100)
    >>> outcome.state.x.round(3).tolist()
    [-1.0, -1.0]
    """

    inner: InnerSolver = field(default_factory=QuasiNewton)
    reduction: float = 0.1
    inner_evaluations: int = 50
    penalty: float = 2.0
    growth: float = 2.0
    patience: int = 1
    max_steps: int = field(default=500, kw_only=True)
    needs_blocks: ClassVar[bool] = False

    def __post_init__(self) -> None:
        legal = {
            "inner": (isinstance(self.inner, InnerSolver), "an InnerSolver, such as QuasiNewton()"),
            "reduction": (0 <= self.reduction < 1, "in [0, 1)"),
            "inner_evaluations": (self.inner_evaluations >= 2, "at least 2"),
            "penalty": (0 < self.penalty < math.inf, "positive"),
            "growth": (1 <= self.growth < math.inf, "at least 1"),
            "patience": (self.patience >= 1, "at least 1"),
            "max_steps": (self.max_steps >= 0, "at least 0"),
        }
        for name, (holds, rule) in legal.items():
            if not holds:
                raise ValueError(f"{name} must be {rule}; got {getattr(self, name)!r}")

    @abstractmethod
    def descend(
        self, lagrangian: Lagrangian, x: Variable, goal: StoppingRule, scale: Array
    ) -> Descent:
        """Lower the augmented Lagrangian from x, and report its stationarity where that ends.

        JAX compiles this method. `scale` is the estimate of 1 / curvature from the last `Descent`.

        Returns
        -------
        Descent
        """

    def adjusted(self, penalty: float, progress: Residuals) -> float:
        """The next penalty.

        While stationarity lags too, a larger one would only make the subproblems harder.
        """
        infeasibility, earlier, stationarity, tol, _ = progress
        is_behind = stationarity <= max(tol, infeasibility / _BALANCE)
        is_slow = infeasibility > max(tol, earlier / 2)
        return penalty * self.growth if is_behind and is_slow else penalty

    def steps(
        self,
        program: Program,
        x: Variable,
        *,
        tol: float = 1e-6,
        multipliers: Mapping[str, np.ndarray] | None = None,
        penalty: float | None = None,
        clock: Clock | None = None,
    ) -> Iterator[Step[Iterate]]:
        """The outer steps from `x`, for `neo_solvers.run`.

        They end once infeasibility and stationarity are both at most `tol`. `multipliers` and
        `penalty` warm-start the method; a multiplier that is missing starts at zero. With the
        run's `clock`, a subproblem is cut short rather than overrun the time limit.

        Returns
        -------
        iterator of Step
            Each state is an `Iterate`. The first is the start.
        """
        clock, penalty = clock or Clock(), float(penalty or self.penalty)
        start = _compiled_start if type(program) in PURE else jit_anew(_start)
        is_pure = {type(self), type(self.inner), type(program)} <= PURE
        step = partial(_compiled_step, self) if is_pure else jit_anew(partial(_step, self))
        with jax.enable_x64(True):
            x = jax.tree.map(lambda block: np.asarray(block, dtype=np.float64), x)
            arrays, x, residuals, figures = start(program, x)
        program = jax.tree.unflatten(jax.tree.structure(program), arrays)
        current: dict = {name: np.zeros(residual.shape) for name, residual in residuals.items()}
        for name, given in (multipliers or {}).items():
            if name in current and np.shape(given) == current[name].shape:
                current[name] += given
        objective, infeasibility = np.asarray(figures).tolist()
        if not math.isfinite(objective + infeasibility):
            raise FloatingPointError("the objective or a constraint is not finite at the start")
        stationarity, scale, evaluations, seconds_each = math.nan, 1 / penalty, 0, 0.0
        history: list[float] = []
        status = None
        for taken in count():
            record = {
                "objective": objective,
                "infeasibility": infeasibility,
                "stationarity": stationarity,
                "penalty": penalty,
                "evaluations": evaluations,
            }
            arrays = jax.tree.map(np.asarray, (x, current, residuals))
            last = Step(Iterate._make((*arrays, penalty)), record, status)
            yield last
            if status is not None:
                return
            if len(history) > self.patience:
                earlier = history[-1 - self.patience]
                progress = Residuals(infeasibility, earlier, stationarity, tol, taken)
                if (adjusted := self.adjusted(penalty, progress)) != penalty:
                    penalty, history = adjusted, history[-1:]
            began, in_time = time.monotonic(), 2 + clock.remaining / max(seconds_each, 1e-9)
            goal = tol, self.reduction, min(self.inner_evaluations, in_time)
            with jax.enable_x64(True):
                settings = np.array([penalty, scale, *goal])
                x, current, residuals, figures = step(program, x, current, settings)
            objective, infeasibility, stationarity, scale, spent = np.asarray(figures).tolist()
            if evaluations:  # the first step's time is mostly compilation
                seconds_each = (time.monotonic() - began) / spent
            evaluations += int(spent)
            if not math.isfinite(objective + infeasibility + stationarity):
                yield Step(last.state, last.record, Status.INACCURATE)
                return
            if max(infeasibility, stationarity) <= tol:
                status = Status.CONVERGED
            elif penalty > _LARGEST_PENALTY:
                status = Status.INFEASIBLE if infeasibility > math.sqrt(tol) else Status.INACCURATE
            history.append(infeasibility)


def _start(program: Program, x: Variable) -> tuple[list[Array], Variable, Multipliers, Array]:
    """The program's arrays on the device, x in its box, and the residuals and figures there."""
    x = jax.tree.map(jnp.clip, x, *by_block(program.bounds(), x))
    residuals = {name: c.value - c.nearest(c.value) for name, c in program.constraints(x).items()}
    figures = jnp.array([program.objective(x), _largest(residuals)])
    return jax.tree.leaves(program), x, residuals, figures


def _step(
    method: MultiplierMethod, program: Program, x: Variable, old: Multipliers, settings: Array
) -> tuple[Variable, Multipliers, Multipliers, Array]:
    penalty, scale, *goal = settings
    lagrangian = Lagrangian(program, old, penalty)
    x, stationarity, scale, evaluations = method.descend(lagrangian, x, StoppingRule(*goal), scale)
    multipliers, residuals = {}, {}
    for name, constraint in program.constraints(x).items():
        excess = lagrangian.excess(name, constraint)
        multipliers[name] = penalty * constraint.weight * excess
        # This is c(x) less a point of the set at which the new multiplier is complementary.
        residuals[name] = excess - lagrangian.offset(name, constraint)
    figures = [program.objective(x), _largest(residuals), stationarity, scale, evaluations]
    return x, multipliers, residuals, jnp.array(figures)


_compiled_start, _compiled_step = jax.jit(_start), jax.jit(_step, static_argnames="method")


def _largest(residuals: Multipliers) -> Array:
    return jnp.array([0.0, *(jnp.abs(r).max(initial=0) for r in residuals.values())]).max()
