"""The semidefinite relaxation of `statement`, in CVXPY."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Floats
from neo_opt.errors import InputError
from neo_opt.model.problem import Problem
from neo_opt.model.scaled import Scaled
from neo_opt.relaxations.relaxation import Relaxation
from neo_opt.relaxations.request import Additions, Function, Request
from neo_opt.relaxations.statement import costs, implied_cannot_links, linear_rows, relaxed_budgets
from neo_solvers import Clock, Status, Step

_LARGEST = 1_000
_BYTES_AN_ENTRY = 2_000
_TOL = 1e-7
_FITTING_STEPS = 200
_REPORTED = "min_", "max_", "must_link", "cannot_link", "equality", "inequality"  # multipliers

# What the common solvers call their tolerances, step limit and time limit.
_OPTION_NAMES = {
    "SCS": (("eps_abs", "eps_rel"), "max_iters", "time_limit_secs"),
    "CLARABEL": (("tol_feas", "tol_gap_abs", "tol_gap_rel"), "max_iter", "time_limit"),
}


@dataclass(frozen=True, eq=False)
class Model:
    """The CVXPY objects of the relaxation.

    Attributes
    ----------
    problem
        Its objective is ours divided by `unit`, and so are the duals.
    X, f, g
        The variables, over the clustered points.
    Z
        The published variable, as an expression.
    constraints
        By name; each has its ``dual_value`` after a solve.
    """

    problem: cp.Problem
    X: cp.Variable
    Z: cp.Expression
    f: cp.Variable
    g: cp.Variable
    constraints: dict[str, cp.Constraint]
    unit: float


@dataclass(frozen=True)
class SDP:
    """The convex relaxation as a method for `relax`.

    Parameters
    ----------
    solver : str
        Any installed CVXPY solver of semidefinite programs.
    options : mapping
        Passed to that solver.
    integer_budgets : bool
        Use the problem's rounded budgets in place of the published (1 + α)n and (1 − β)n. A
        problem with constraints always does.

    References
    ----------
    Hou, Whang, Gleich and Dhillon (2015a); Whang (2015), program (4.2).

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
    >>> round(neo.relax(problem, neo.SDP(solver="CLARABEL")).objective, 3)
    1.0
    """

    solver: str = "SCS"
    options: Mapping[str, Any] = field(default_factory=dict)
    integer_budgets: bool = False

    def steps(
        self, problem: Problem, request: Request, clock: Clock, max_steps: int | None
    ) -> Iterator[Step[Callable[[], Relaxation]]]:
        """One step: the conic solver runs its own loop, and is told our limits."""
        memory = _BYTES_AN_ENTRY * problem.n**2
        _checks.fits('method "sdp"', problem.n, _LARGEST, memory, 'method="alm" or certify')
        solver = _checks.choice("solver", str(self.solver).upper(), cp.installed_solvers())
        scaled = Scaled(problem)
        model = _model(scaled, self.integer_budgets, request.additions)
        options = _options(solver, request.tol or _TOL, max_steps, clock.remaining)
        status = _solve(model.problem, solver, {**options, **self.options}, clock, max_steps)
        if model.X.value is None or not np.isfinite(model.X.value).all():
            _set_uniform(scaled, relaxed_budgets(problem, self.integer_budgets)[0], model)
        relaxation = _relaxation(problem, model, request.rng)
        record = {"objective": relaxation.objective, "infeasibility": relaxation.infeasibility}
        if model.problem.solver_stats is not None:
            record["evaluations"] = model.problem.solver_stats.num_iters or 0
        yield Step(lambda: relaxation, record, status)


def _model(scaled: Scaled, integer_budgets: bool, additions: Additions) -> Model:
    problem, n = scaled.problem, scaled.problem.n
    X, f, g = cp.Variable((n, n), "X", symmetric=True), cp.Variable(n, "f"), cp.Variable(n, "g")
    Z = cp.multiply(np.outer(*[np.sqrt(problem.weights)] * 2), X)
    x = cp.hstack([cp.vec(X, "F"), f, g])
    objective = costs(scaled, scaled.unit) @ x
    constraints = {"semidefinite": X >> 0}
    for name, (A, sense, b) in linear_rows(scaled, integer_budgets, minimal=False).items():
        left = cp.reshape(A @ x, np.shape(b), "C")
        constraints[name] = left == b if sense == "=" else left <= b
    rows = sparse.eye_array(len(problem.labels), format="csc")[:, problem.active]
    seen = (Z, f) if n == len(problem.labels) else (rows @ Z @ rows.T, rows @ f)
    for name, function in additions:
        added = _added(name, function, *seen)
        if name.startswith("term"):
            objective += added / scaled.unit
        elif isinstance(added, cp.Expression):
            constraints[name] = added == 0 if name.startswith("equality") else added <= 0
        else:
            items = added if isinstance(added, list | tuple) else [added]
            if not all(isinstance(item, cp.Constraint) for item in items):
                raise InputError(f"{name} must return a CVXPY expression or CVXPY constraints")
            constraints |= {f"{name}.{i}": item for i, item in enumerate(items)}
    program = cp.Problem(cp.Minimize(objective), list(constraints.values()))
    if not program.is_dcp():
        raise InputError('the additions must be convex by CVXPY\'s rules; else use method="alm"')
    return Model(program, X, Z, f, g, constraints, scaled.unit)


def _added(name: str, function: Function, Z: cp.Expression, f: cp.Expression) -> Any:
    try:
        added = function(Z, f)
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"{name} must be a function of (Z, f), of shapes {Z.shape} and {f.shape}, written "
            f"with CVXPY; it failed with: {str(error).strip().splitlines()[0]}"
        ) from error
    if name.startswith("term") and not (isinstance(added, cp.Expression) and added.is_scalar()):
        raise InputError(f"{name} must return one number, as a CVXPY expression")
    return added


def _options(solver: str, tol: float, max_steps: int | None, seconds: float) -> dict[str, Any]:
    if solver not in _OPTION_NAMES:
        return {}
    tolerances, step_limit, time_limit = _OPTION_NAMES[solver]
    options: dict[str, Any] = dict.fromkeys(tolerances, tol)
    if max_steps is not None:
        options[step_limit] = max(max_steps, 1)
    if seconds < np.inf:
        options[time_limit] = max(seconds, 1e-3)
    return options


def _solve(
    program: cp.Problem, solver: str, options: dict[str, Any], clock: Clock, max_steps: int | None
) -> Status:
    try:
        data, chain, inverse = program.get_problem_data(solver, solver_opts=options)
    except cp.SolverError as error:
        raise InputError(f"{solver} cannot solve semidefinite programs; use SCS") from error
    solution = chain.solve_via_data(program, data, solver_opts=options)
    if solver == "SCS" and solution["info"]["status"] == "interrupted":  # it traps Ctrl-C itself
        clock.interrupt()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the status says it
        try:
            program.unpack_results(solution, chain, inverse)
        except cp.SolverError:
            return clock.stopped or Status.INACCURATE
    if program.status in (cp.OPTIMAL, cp.INFEASIBLE):
        return Status.CONVERGED if program.status == cp.OPTIMAL else Status.INFEASIBLE
    exhausted = max_steps is not None and (program.solver_stats.num_iters or 0) >= max_steps
    return clock.stopped or (Status.ITERATION_LIMIT if exhausted else Status.INACCURATE)


def _relaxation(problem: Problem, model: Model, rng: np.random.Generator) -> Relaxation:
    v, n = np.sqrt(problem.weights), problem.n
    duals = {
        name: model.unit * np.nan_to_num(np.asarray(constraint.dual_value, dtype=float))
        for name, constraint in model.constraints.items()
        if constraint.dual_value is not None
    }
    N = np.zeros((n, n))
    if n > 1:
        N[np.triu_indices(n, 1)] = np.ravel(duals.get("nonnegative", 0)).clip(0) / 2
    X: Any = model.X.value
    violations = [np.max(constraint.violation()) for constraint in model.constraints.values()]
    return Relaxation.of(
        problem,
        "sdp",
        Y=v[:, None] * _fitted_factor(X.clip(0), problem.k, rng),
        f=np.array(model.f.value),
        g=np.array(model.g.value),
        mu=np.zeros(n) + duals.get("counts", 0),
        objective=model.unit * np.asarray(model.problem.objective.value).item(),
        infeasibility=float(max(violations)),
        multipliers={name: y for name, y in duals.items() if name.startswith(_REPORTED)},
        full_Z=np.outer(v, v) * X,
        N=N + N.T,
        model=model,
        cannot_link=list(_added_cannot_links(model)),
    )


def _added_cannot_links(model: Model) -> Iterator[tuple[int, int]]:
    """The pairs of points that the user's constraints keep apart."""
    X: Any = model.X.value
    for name, constraint in model.constraints.items():
        if "equality" not in name or not isinstance(constraint, Equality | Inequality):
            continue
        total: Any = cp.sum(constraint.expr)
        if total.is_affine() and [variable.id for variable in total.variables()] == [model.X.id]:
            A = sparse.coo_array(total.grad[model.X].reshape(X.shape))
            if abs(total.value - (A * X).sum()) <= 1e-12 * abs(A).sum():  # it has no constant
                yield from implied_cannot_links(A, isinstance(constraint, Equality))


def _set_uniform(scaled: Scaled, total: float, model: Model) -> None:
    """In place of a solver's missing point, one that meets the budgets with every fᵢ equal."""
    n, v = scaled.problem.n, scaled.v
    mean = total / n
    diagonal = (scaled.problem.k - mean) / max(n - 1, 1)
    model.X.value = (mean - diagonal) * np.outer(v, v) + diagonal * np.eye(n)
    model.f.value, model.g.value = np.full(n, mean), np.full(n, min(mean, 1))


def _fitted_factor(X: Floats, k: int, rng: np.random.Generator) -> Floats:
    """A V ≥ 0 with V Vᵀ near X, by coordinate descent on ‖X − U Vᵀ‖² + penalty ‖U − V‖²."""
    V = rng.random((len(X), k)) * np.sqrt(X.mean() / k)
    U, penalty = V.copy(), X.max() + np.finfo(float).tiny
    for _ in range(_FITTING_STEPS):
        U, V = V, U
        targets, gram = X @ U + penalty * U, U.T @ U + penalty * np.eye(k)
        for c in range(k):
            V[:, c] = np.maximum(V[:, c] + (targets[:, c] - V @ gram[:, c]) / gram[c, c], 0)
    return V
