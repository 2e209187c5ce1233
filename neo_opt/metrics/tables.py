"""How runs are judged, alike in the table of a sweep, its summary and its plots."""

from typing import Any

from neo_opt.errors import InputError
from neo_opt.method import LEAST_TOL
from neo_solvers import Status


def is_proven(result: Any) -> bool:
    """Whether a result is optimal, to the tolerance of its run, by a proof that can be checked."""
    tol = max(result.settings.get("tol", 1e-6), LEAST_TOL)
    gap = result.problem.gap(result.objective, result.checkable_bound)
    return result.status is Status.OPTIMAL and bool(gap <= tol)


def checked_table(frame: Any) -> Any:
    """The table with its rows numbered anew, since it may be several joined together."""
    if not {"method", "status", "objective", "time"} <= set(getattr(frame, "columns", ())):
        raise InputError(f"frame must be what sweep returns; got a {type(frame).__name__}")
    return frame.reset_index(drop=True)


def has_feasible_cover(frame: Any) -> Any:
    """For each run. One that ran out of time before it found such a cover has no gap."""
    ran_out = (frame["status"] == "time_limit") & ("gap" in frame and frame["gap"].isna())
    return frame["objective"].notna() & (frame["status"] != "infeasible") & ~ran_out
