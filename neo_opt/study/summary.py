"""A sweep in a row a method, as a table for a paper."""

import pandas as pd

from neo_opt import _checks
from neo_opt.errors import InputError


def summarize(frame: pd.DataFrame, tol: float = 1e-6) -> pd.DataFrame:
    """Count and average the runs of each method. The result is ready for ``to_latex``.

    Parameters
    ----------
    frame : DataFrame
        What `sweep` returns.
    tol : float
        The excess up to which a run has reached the optimum.

    Returns
    -------
    DataFrame
        A row a method, with its numbers of runs, of those that gave no cover ("failed") and of
        those whose cover is not feasible; and its median time. Known optima add the number of
        runs that reached them, and the mean and the worst excess of the feasible runs.

    Examples
    --------
    >>> import neo_opt as neo
    >>> library = [neo.solve(neo.Problem.from_points([[0], [1], [10], [11]], k=2))]
    >>> neo.summarize(neo.sweep(library, methods="iterate"))["optimal"].to_dict()
    {'iterate': 1}
    """
    if not {"method", "status", "objective", "time"} <= set(getattr(frame, "columns", ())):
        raise InputError(f"frame must be what sweep returns; got a {type(frame).__name__}")
    frame, tol = frame.reset_index(drop=True), _checks.number("tol", tol, 0, 1, ends="[)")
    columns = {
        "runs": (frame["status"], "size"),
        "failed": (frame["objective"].isna(), "sum"),
        "infeasible": (frame["status"] == "infeasible", "sum"),
    }
    if "excess" in frame:
        columns["optimal"] = frame["excess"] <= tol, "sum"
        columns["mean excess"] = frame["excess"], "mean"
        columns["worst excess"] = frame["excess"], "max"
    columns["median time"] = frame["time"], "median"
    return pd.DataFrame(
        {
            name: values.groupby(frame["method"], sort=False).agg(how)
            for name, (values, how) in columns.items()
        }
    )
