"""A column of a sweep over the grid of α and β."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from neo_opt import _checks
from neo_opt.errors import InputError
from neo_opt.plot import _style

_FACTORS = ("problem", "k", "alpha", "beta", "method")
_MOST_TICKS = 12


def heatmap(
    frame: Any,
    value: str = "objective",
    *,
    x: str = "alpha",
    y: str = "beta",
    over_seeds: str = "mean",
    ax: Axes | None = None,
) -> Axes:
    """Show a column of a sweep over α and β. A cell with no finite value is grey.

    Parameters
    ----------
    frame : DataFrame
        What `sweep` returns, or the rows of it that differ in `x`, `y` and the seed alone.
    value : str
        The column to show.
    x, y : str
        The columns along the axes.
    over_seeds : {"mean", "median", "min", "max"}
        What a cell shows of its runs.
    ax : Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
    >>> frame = neo.sweep(problem, alpha=[0, 0.25], beta=[0, 0.25], methods="iterate")
    >>> ax = neo.plot.heatmap(frame, "objective")
    """
    cells = _cells(frame, value, x, y, over_seeds)
    image = np.ma.masked_invalid(cells.to_numpy(float, na_value=np.nan))
    ax = _style.axes(ax)
    shown = ax.imshow(image, "cividis", aspect="auto", interpolation="nearest", origin="lower")
    ax.set_facecolor("0.9")
    ax.grid(False)
    for axis, name, levels in ((ax.xaxis, x, cells.columns), (ax.yaxis, y, cells.index)):
        ticks = range(0, len(levels), 1 + (len(levels) - 1) // _MOST_TICKS)
        axis.set_ticks(ticks, [_spelled(levels[i]) for i in ticks], **_style.LITERAL)
        axis.set_label_text(_style.LETTERS.get(name, name), **_style.LITERAL)
    if image.shape[1] <= 8 and image.shape[0] <= _MOST_TICKS:
        for (row, column), cell in np.ma.ndenumerate(image):
            ink = "white" if np.less(shown.norm(cell), 0.55) else "black"
            text = f"{cell:,.0f}" if 1e3 <= abs(cell) < 1e7 else f"{cell:.4g}"
            ax.text(column, row, text, color=ink, ha="center", va="center", fontsize="small")
    has_repeats = frame.duplicated([x, y]).any()
    caption = f"{value}, {over_seeds} over seeds" if has_repeats else value
    ax.figure.colorbar(shown, ax=ax).set_label(caption, **_style.LITERAL)
    return ax


def _cells(frame: Any, value: str, x: str, y: str, over_seeds: str) -> Any:
    if not hasattr(frame, "groupby"):
        raise InputError(f"frame must be what sweep returns; got a {type(frame).__name__}")
    _checks.choice("value", value, frame.select_dtypes("number").columns)
    _checks.choice("x", x, frame.columns)
    _checks.choice("y", y, frame.columns.drop(x))
    _checks.choice("over_seeds", over_seeds, ("mean", "median", "min", "max"))
    cells = frame.groupby([y, x])
    if not cells.ngroups:
        raise InputError("frame has no runs to show")
    for name in (name for name in _FACTORS if name in frame and name not in (x, y)):
        # Problems that were listed one by one have a number each, and no two share a cell.
        if (cells[name] if name == "problem" else frame[[name]]).nunique().max() > 1:
            first = frame[name].tolist()[0]
            raise InputError(
                f"the runs differ in {name}; select one, as in frame[frame.{name} == {first!r}]"
            )
    return cells[value].agg(over_seeds).unstack()


def _spelled(level: Any) -> str:
    return f"{level:.3g}" if isinstance(level, float) else str(level)
