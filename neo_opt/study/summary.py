"""A sweep in a row a method, as a table for a paper."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from neo_opt import _checks
from neo_opt.metrics.tables import checked_table, has_feasible_cover
from neo_opt.study.tools import listed


def summarize(
    frame: pd.DataFrame,
    tol: float = 1e-6,
    *,
    by: str | Sequence[str] = "method",
    shift: float = 1.0,
) -> pd.DataFrame:
    """Count and average the runs of each method. The result is ready for ``to_latex``.

    Parameters
    ----------
    frame : DataFrame
        What `sweep` returns.
    tol : float
        The excess up to which a run has reached the optimum.
    by : str or list of str
        The columns that name a row, such as ``["problem", "method"]``.
    shift : float
        The seconds s in the shifted geometric mean of the times t, exp(mean of log(t + s)) − s.
        A run that hit a limit counts with the time that it took. One that failed has no time.

    Returns
    -------
    DataFrame
        A row a method, with its numbers of runs, of those that gave no cover ("failed") and of
        those whose cover is not feasible; and the median and the shifted geometric mean of its
        times. Known optima add the number of runs that reached them, and the mean and the worst
        excess of the feasible runs. Then come the number of runs that a checked proof shows
        optimal ("proven"), and the mean and the worst gap of the feasible runs. If a bound ran, the
        mean root gap and the mean number of nodes follow.

    Examples
    --------
    >>> import neo_opt as neo
    >>> library = [neo.solve(neo.Problem.from_points([[0], [1], [10], [11]], k=2))]
    >>> table = neo.summarize(neo.sweep(library, methods=["iterate", "solve"]))
    >>> table[["optimal", "proven"]].values.tolist()
    [[1, 0], [1, 1]]
    """
    frame, tol = checked_table(frame), _checks.number("tol", tol, 0, 1, ends="[)")
    shift = _checks.number("shift", shift, 0)
    keys = [frame[_checks.choice("by", name, frame.columns)] for name in listed("by", by)]
    columns: dict[str, tuple[Any, Any]] = {
        "runs": (frame["status"], "size"),
        "failed": (frame["objective"].isna(), "sum"),
        "infeasible": (frame["objective"].notna() & ~has_feasible_cover(frame), "sum"),
    }
    if "excess" in frame:
        columns["optimal"] = frame["excess"] <= tol, "sum"
        columns["mean excess"] = frame["excess"], "mean"
        columns["worst excess"] = frame["excess"], "max"
    columns["median time"] = frame["time"], "median"
    columns["shifted geomean time"] = frame["time"], partial(_geometric_mean, shift)
    for name, column, how in (
        ("proven", "proven", "sum"),
        ("mean gap", "gap", "mean"),
        ("worst gap", "gap", "max"),
        ("mean root gap", "root_gap", "mean"),
        ("mean nodes", "nodes", "mean"),
    ):
        if column in frame:  # a table of an earlier release has fewer
            values = pd.to_numeric(frame[column], errors="coerce")
            if column == "gap" or values.notna().any():
                columns[name] = values, how
    return pd.DataFrame(
        {
            name: values.groupby(keys, sort=False, dropna=False).agg(how)
            for name, (values, how) in columns.items()
        }
    )


def _geometric_mean(shift: float, times: pd.Series) -> float:
    return np.exp(np.log(times.astype(float) + shift).mean()) - shift
