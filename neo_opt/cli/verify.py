"""``neo-opt verify``: recompute every claim of a saved result or pool."""

from __future__ import annotations

import math
from argparse import Namespace
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

import neo_opt as neo
from neo_opt import _display
from neo_opt.cli import inputs
from neo_opt.cli.command import Commands, Report, command
from neo_opt.errors import CertificateError, InputError
from neo_opt.io.options import GRAPH_KINDS, TABLE_KINDS

if TYPE_CHECKING:
    from neo_opt.cli.claims import Check

_Findings: TypeAlias = tuple[str, dict[str, Any]]
"""What the checks establish if none fails, and the figures for --json."""


def add(commands: Commands) -> None:
    parser = command(commands, "verify", verify)
    parser.add_argument(
        "saved", metavar="RESULT", help="what solve --out RESULT.npz wrote, or a saved pool"
    )
    parser.add_argument(
        "--exact",
        action="store_true",
        help="check the bound in exact arithmetic, and print it as a fraction",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="for repeating an enumeration (default: a minute, plus 3 times what it took)",
    )
    parser.add_argument(
        "--tol",
        type=float,
        default=0.01,
        help="the largest gap that may be called optimal, whatever the file says (default: 0.01)",
    )
    inputs.add_input(parser, GRAPH_KINDS + TABLE_KINDS, "--data")


def verify(arguments: Namespace) -> Report:
    """Check the covers, objectives and bound of a saved result or pool from scratch.

    A bound from the enumeration has no certificate, so that is run again, but not with --exact.
    With --data, also check that the saved problem is the one that this file states.
    """
    from neo_opt.archive import describe
    from neo_opt.cli import claims

    loaded, saved = neo.load(arguments.saved), describe(arguments.saved)
    if saved["kind"] not in ("result", "pool"):
        raise InputError(
            f"{arguments.saved}: this is a saved {saved['kind']}; verify takes the result of "
            "solve, which holds the problem, the cover and the certificate together, or a pool"
        )
    checks = {}
    if arguments.file is not None:
        checks["data"] = claims.check_data(loaded.problem, inputs.read_input(arguments))
    examine = _of_result if saved["kind"] == "result" else _of_pool
    established, figures = examine(loaded, arguments, checks)

    failed = [name for name, check in checks.items() if check.holds is False]
    unsettled = [name for name, check in checks.items() if check.holds is None]
    title = f"{loaded.problem}, saved by neo-opt {saved['package_version']}"
    verdict = f"Verified{' in part' * bool(unsettled)}: {established}."

    def data() -> dict[str, Any]:
        return {
            "verified": not (failed or unsettled),
            "refuted": bool(failed),
            **figures,
            "checks": {name: check._asdict() for name, check in checks.items()},
        }

    failure = "; ".join(f"{name}: {checks[name].finding}" for name in failed or unsettled)
    outcome = f"{arguments.saved} is {'rejected' if failed else 'not confirmed'}"
    text = [_display.text(title, checks.items()), *[verdict] * (not failed)]
    return Report(text, data, failure=failure and f"{outcome}. {failure}")


def _of_result(result: neo.Result, arguments: Namespace, checks: dict[str, Check]) -> _Findings:
    from neo_opt.cli import claims

    problem = result.problem
    objective = problem.objective(result.cover)
    checks["cover"] = claims.check_cover(result)
    checks["objective"] = claims.check_objective(result, objective)
    if not problem.is_feasible(result.cover):
        objective = math.inf  # it is no upper bound
    checks["certificate"], granted = claims.check_certificate(result, arguments.exact)
    is_sound = all(check.holds for check in checks.values())
    seconds = 60 + 3 * result.elapsed if arguments.time_limit is None else arguments.time_limit
    # A result that has failed is not worth a search, and no search is exact.
    seconds *= is_sound and not arguments.exact
    checks["lower bound"], proven = claims.check_bound(result, objective, _below(granted), seconds)
    if result.status is neo.Status.OPTIMAL:
        checks["optimal"] = claims.check_optimal(result, objective, proven, arguments.tol)

    gap = problem.gap(objective, proven)
    established = f"the optimum lies between {_rounded_down(proven)} and {objective:.10g}"
    established += f", a gap of {gap:.4%}" * math.isfinite(gap)
    return "no cover is feasible" if proven == math.inf else established, {
        "objective": objective,
        "lower_bound": proven,
        **({"exact_lower_bound": str(granted)} if arguments.exact else {}),
        "gap": gap,
        "saved_objective": result.objective,
        "saved_lower_bound": result.lower_bound,
    }


def _of_pool(pool: neo.Pool, arguments: Namespace, checks: dict[str, Check]) -> _Findings:
    from neo_opt import _checks
    from neo_opt.cli.claims import Check

    most = _checks.number("--tol", arguments.tol, 0, 1, ends="[)")
    try:
        granted = pool.verify(arguments.exact)
    except CertificateError as error:
        checks["pool"] = Check(False, str(error))
        return "", {}
    count, proven = len(pool.covers), _below(granted)
    span = f", from {pool.objectives[0]:.10g} to {pool.objectives[-1]:.10g}" if count else ""
    checks["covers"] = Check(True, f"{count:,} feasible and different{span}")
    bound = f"{granted} in exact arithmetic" if arguments.exact else _rounded_down(proven)
    checks["proof"] = Check(True, f"proves {bound} for every other cover")
    if pool.complete:
        checks["complete"] = Check(True, f"none is missing of {pool._asked()}")
        is_full = pool.size is not None and count >= pool.size
        # As for a result, the file's own tolerance counts only up to that of --tol.
        if is_full and (gap := pool.problem.gap(pool.objectives[-1], proven)) > most:
            finding = f"a gap of {gap:.3g} is within the saved {pool.tol:g}, but not --tol {most:g}"
            checks["complete"] = Check(None, finding)

    rest = "is feasible" if proven == math.inf else f"is below {_rounded_down(proven)}"
    is_complete = bool(pool.complete and checks["complete"].holds)
    established = f"the pool {'is' if is_complete else 'may not be'} complete, and "
    return f"{established}no cover outside it {rest}", {
        "complete": is_complete,
        "objectives": [float(x) for x in pool.objectives],
        "lower_bound": proven,
        **({"exact_lower_bound": str(granted)} if arguments.exact else {}),
    }


def _below(bound: float | Fraction) -> float:
    """The nearest float that is a bound too."""
    return float(bound) if float(bound) <= bound else math.nextafter(bound, -math.inf)


def _rounded_down(bound: float) -> str:
    """So that the printed number is a bound too."""
    return f"{float(Context(10, ROUND_FLOOR).create_decimal(bound)):.10g}"
