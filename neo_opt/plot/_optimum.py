"""The optimum against a parameter, with the range in which it is proven to lie."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from neo_opt import _checks
from neo_opt.errors import InputError
from neo_opt.metrics.tables import checked_table, has_feasible_cover, is_proven
from neo_opt.plot import _style

_BUDGETS = ("k", "alpha", "beta")
_BEYOND = 1e3  # times the range of the values, at which a bar with no end is cut off
# What has no place on the axis is marked at its edge: the marker, and its height in the axes.
_EDGES = {"no bound": ("v", 0.03), "no cover found": ("^", 0.97), "infeasible": ("X", 0.97)}


def optimum(runs: Any, x: str = "k", *, ax: Axes | None = None) -> Axes:
    """Draw the best objective against a parameter, and a band down to the best checked bound.

    The optimum lies on each vertical bar. All seeds and methods that ran on a problem give one
    bar, and problems that differ in more than `x` get lines of their own. A mark at the edge
    says that there is no bound, that no feasible cover was found, or that none exists.

    Parameters
    ----------
    runs : DataFrame, or list or dict of Results
        What `sweep` returns; a list of results; a dict of results by any number, which is then
        their place on the axis; or a dict of such lists or dicts, whose keys name the lines.
    x : str
        A column of the table. For a list it is "k", "alpha", "beta" or "n", and for a dict by
        number it is the name of the axis.
    ax : Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
    >>> ax = neo.plot.optimum([neo.solve(problem.replace(k=k)) for k in (1, 2)], x="k")
    """
    table = _of_table(runs, x) if hasattr(runs, "columns") else pd.DataFrame(_of_results(runs, x))
    if table.empty or (table := table.dropna(subset="x")).empty:
        raise InputError("runs is empty, so there is nothing to draw")
    ax, levels = _style.axes(ax), table["x"].unique()
    if not (is_number := all(isinstance(level, Real) for level in levels)):
        ax.set_xticks(range(len(levels)), [str(level) for level in levels], **_style.LITERAL)
        table = table.assign(x=pd.factorize(table["x"])[0])
    elif not np.isfinite(levels := levels.astype(float)).all():
        raise InputError(f"{x} must be finite, to have a place on the axis")
    elif (levels % 1 == 0).all():
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ends = table[["lower", "upper"]].to_numpy(float)
    ends = ends[np.isfinite(ends)] if np.isfinite(ends).any() else np.zeros(1)
    reach = _BEYOND * (np.ptp(ends) or abs(ends[0]) or 1)

    entries: list[tuple[Artist, str]] = []
    keys: dict[str, Artist] = {}
    lines = [each for _, own in table.groupby("line", sort=False) for each in _lines(own)]
    for index, (name, own) in enumerate(lines):
        best = own.groupby("x").agg({"lower": "max", "upper": "min", "proven": "any"})
        line = _draw(ax, best, index, is_number, (ends.min() - reach, ends.max() + reach), keys)
        entries += [(line, name)] * bool(name)
    ax.set_xlabel(_style.LETTERS.get(x, x), **_style.LITERAL)
    ax.set_ylabel("objective")
    ax.margins(y=0.1)  # which keeps the marks at the edges apart from the values
    if np.isfinite(table[["lower", "upper"]]).any(axis=None):
        is_checked = not hasattr(runs, "columns") or "checkable_bound" in runs
        band = Patch(color=_style.colour(0) if len(lines) == 1 else "#555555", alpha=0.3, lw=0)
        keys["proven range" if is_checked else "range"] = band
    else:
        ax.set_yticks([])
    entries += [(key, name) for name, key in keys.items()]
    return _style.finish(ax, entries, beside=not keys.keys().isdisjoint(_EDGES))


def _draw(
    ax: Axes, best: Any, index: int, joins: bool, far: tuple[float, float], keys: dict[str, Artist]
) -> Artist:
    """One line. The kinds of mark that it uses are added to `keys`."""
    x, proven, colour = best.index.to_numpy(float), best["proven"].to_numpy(), _style.colour(index)
    lower, upper = best["lower"].to_numpy(float), best["upper"].to_numpy(float)
    if (wrong := (lower > upper) & ~np.isclose(lower, upper, 1e-9, 0)).any():
        raise InputError(
            f"at {x[wrong][0]:g} one run's bound is above another's objective, so they are not of "
            "one problem; give each problem its own name"
        )
    low, high = (np.where(np.isfinite(end), end, np.nan) for end in (lower, upper))
    line = ax.plot(x, high, **_style.line(index))[0]
    if joins:
        ax.fill_between(x, low, high, color=colour, alpha=0.15, lw=0)
    else:
        line.set(linestyle="", marker="o", markersize=1)
    bars = np.clip([lower, upper], *far).T[is_open := lower < upper]
    segments = [[(at, a), (at, b)] for at, (a, b) in zip(x[is_open], bars, strict=True)]
    ax.add_collection(LineCollection(segments, colors=colour, alpha=0.4, lw=2), autolim=False)
    dots: dict[str, Any] = {"linestyle": "", "color": colour, "markersize": 5}
    ax.plot(x[~proven], low[~proven], marker="_", **dots)
    ax.update_datalim(np.column_stack([x, x]), updatey=False)

    def mark(name: str, where: Any, y: Any, marker: str, **style: Any) -> None:
        if where.any():
            ax.plot(x[where], y[where], marker=marker, gid=name, **dots, **style)
            keys[name] = _style.key(marker, "#555555", mfc=style.get("mfc"), markersize=5)

    mark("proven optimal", proven, high, "o")
    mark("best cover", ~proven & (upper < np.inf), high, "o", mfc="white")
    cases = lower == -np.inf, (upper == np.inf) & (lower < np.inf), lower == np.inf
    for (name, (marker, height)), where in zip(_EDGES.items(), cases, strict=True):
        mark(name, where, np.full(len(x), height), marker, transform=ax.get_xaxis_transform())
    return line


def _lines(table: Any) -> Iterator[tuple[str, Any]]:
    """The runs of each line, and its name. A budget that follows from `x` splits no line."""
    # Problems that were listed one by one have a name each, which is the last resort.
    is_swept = table.groupby("problem", sort=False)["x"].nunique().max() > 1
    split = ["problem"] if is_swept and table["problem"].nunique() > 1 else []
    for name in (*_BUDGETS, "problem"):
        if table.groupby([*split, "x"], sort=False)[name].nunique().max() > 1:
            split.append(name)
    for values, own in table.groupby(split, sort=False) if split else [((), table)]:
        yield ", ".join(filter(None, [own["line"].iloc[0], *map(_spelled, split, values)])), own


def _spelled(name: str, value: Any) -> str:
    if name == "problem":
        return f"problem {value}" if isinstance(value, Real) else str(value)
    return f"{_style.LETTERS.get(name, name)} = {value:g}"


def _of_table(frame: Any, x: str) -> Any:
    frame = checked_table(frame)
    table = frame.reindex(columns=["problem", *_BUDGETS, "lower_bound"]).fillna({"problem": 0})
    return table.assign(
        line="",
        x=frame[_checks.choice("x", x, frame.columns)],
        lower=frame.get("checkable_bound", table["lower_bound"]).astype(float).fillna(-np.inf),
        upper=frame["objective"].astype(float).where(has_feasible_cover(frame), np.inf),
        proven=frame["proven"].eq(True) if "proven" in frame else False,
    )


def _of_results(runs: Any, x: str, line: str = "") -> Iterator[dict[str, Any]]:
    given = runs if isinstance(runs, Mapping | list | tuple) else [runs]
    seen: dict[tuple[int, int], int] = {}
    for key, run in given.items() if isinstance(given, Mapping) else ((None, run) for run in given):
        if isinstance(run, Mapping | list | tuple) and key is not None and not line:
            yield from _of_results(run, x, str(key))
            continue
        if not hasattr(run, "checkable_bound"):
            raise InputError(
                f"optimum draws a sweep's table or Results; got a {type(run).__name__}"
            )
        problem, is_placed = run.problem, isinstance(key, Real)
        # `replace` keeps the data and the constraints, which tell the problems of a list apart.
        number = seen.setdefault((id(problem.data), id(problem._stated)), len(seen))
        yield {
            "line": line,
            "problem": 0 if is_placed else number if key is None else str(key),
            **{budget: getattr(problem, budget) for budget in _BUDGETS},
            "x": key if is_placed else getattr(problem, _checks.choice("x", x, (*_BUDGETS, "n"))),
            "lower": run.checkable_bound,
            "upper": run.objective if problem.is_feasible(run.cover) else np.inf,
            "proven": is_proven(run),
        }
