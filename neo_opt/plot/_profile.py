"""Performance profiles of the methods of a sweep (Dolan and Moré 2002)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from neo_opt import _checks
from neo_opt.errors import InputError
from neo_opt.metrics.tables import checked_table, has_feasible_cover
from neo_opt.plot import _style

_CELL = ("problem", "k", "alpha", "beta", "seed")


def profile(
    frame: Any, by: str | None = None, *, tol: float = 1e-6, ax: Axes | None = None
) -> Axes:
    """Draw, for each method, the share of its runs that come within a given distance of the best.

    A run that failed or is not feasible never counts, so its method's curve stays below 100%.

    Parameters
    ----------
    frame : DataFrame
        What `sweep` returns.
    by : {"excess", "time"}, optional
        "excess" is the distance from the optimum, and the default where optima are known. "time"
        is a multiple of the fastest run on the same problem and seed. Where the optimum is known,
        only runs that reach it are timed.
    tol : float
        The excess up to which a run has reached the optimum.
    ax : Axes, optional

    Returns
    -------
    Axes

    References
    ----------
    Dolan and Moré (2002).

    Examples
    --------
    >>> import neo_opt as neo
    >>> library = [neo.solve(neo.Problem.from_points([[0], [1], [10], [11]], k=2))]
    >>> neo.plot.profile(neo.sweep(library, methods="iterate")).get_xlabel()
    'excess over the optimum'
    """
    frame, tol = checked_table(frame), _checks.number("tol", tol, 0, 1, ends="()")
    if by is None:
        by = "excess" if "excess" in frame else "time"
    by_time = _checks.choice("by", by, ("excess", "time")) == "time"
    values = _time_ratios(frame, tol) if by_time else _excesses(frame, tol)
    if values.empty:
        raise InputError("frame has no runs to show")

    start = 1 if by_time else 0
    end = 2 * max([1 if by_time else 10 * tol, *values[np.isfinite(values)]])
    methods = values.groupby(frame["method"], sort=False)
    ax, entries = _style.axes(ax, _style.size(methods.ngroups)), []
    for index, (method, own) in enumerate(methods):
        reached = np.sort(own[np.isfinite(own)])
        x = np.unique([start, *reached, end])
        shares = np.searchsorted(reached, x, side="right") / len(own)
        entries.append((ax.step(x, shares, where="post", **_style.line(index))[0], str(method)))
    if by_time:
        ax.set_xscale("log", base=2)
    else:
        ax.set_xscale("symlog", linthresh=tol)
    label = "time, as a multiple of the fastest" if by_time else "excess over the optimum"
    ax.set(xlabel=label, ylabel="share of runs", xlim=(start, end), ylim=(-0.02, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return _style.finish(ax, entries)


def _excesses(frame: Any, tol: float) -> Any:
    """Of the runs whose optimum is known; NaN for one with no feasible cover."""
    if "excess" not in frame:
        raise InputError("a profile by excess needs optima: give sweep optimal Results as problems")
    excess = frame["excess"][frame["optimum"].notna()].astype(float)
    return excess.mask(excess <= tol, 0)


def _time_ratios(frame: Any, tol: float) -> Any:
    """NaN for a run that did not solve its problem."""
    is_solved = has_feasible_cover(frame)
    if "excess" in frame:
        is_solved &= ~(frame["excess"] > tol)
    time = frame["time"].astype(float).where(is_solved).clip(lower=1e-9)
    cells = [frame[name] for name in _CELL if name in frame]
    return time / time.groupby(cells, sort=False, dropna=False).transform("min")
