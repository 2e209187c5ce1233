"""The flags that take a value for each point from a column: loads, shares and costs."""

from __future__ import annotations

import warnings
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from neo_opt.errors import InputError
from neo_opt.io.options import Options

if TYPE_CHECKING:
    from neo_opt._types import Floats, Labels
    from neo_opt.io.grid import Grid
    from neo_opt.io.source import Source

_OTHER_FILE = "A table of the points or nodes may be given by --attributes FILE"


class Flag(NamedTuple):
    """An argument of `Problem.constrained` or `from_quadratic`, as the command line gives it."""

    argument: str
    column: str
    group: str | None = None
    ends: tuple[float | None, ...] = ()


def add_columns(parser: ArgumentParser) -> None:
    about = "A COLUMN is one of FILE, which is then no feature, or an attribute of its nodes."
    group = parser.add_argument_group("values for each point", about)
    add = partial(group.add_argument, action="append", dest="by_column")
    add(
        "--load",
        type=partial(_limit, "load"),
        metavar="COLUMN:LOW:HIGH",
        help="limit each cluster's sum of a column; an end may be empty; may be repeated",
    )
    add(
        "--share",
        type=partial(_limit, "share"),
        metavar="COLUMN=VALUE:LOW:HIGH",
        help="likewise its share of the members with this value, which by default is 1 or true",
    )
    add(
        "--costs",
        type=partial(Flag, "costs"),
        metavar="COLUMN",
        help="what a membership costs, with --objective quadratic",
    )
    group.add_argument(
        "--attributes",
        metavar="FILE",
        help="take the columns from this table instead, whose first column names the points",
    )


def _limit(argument: str, text: str) -> Flag:
    try:
        column, *ends = text.rsplit(":", 2)
        low, high = (float(end) if end else None for end in ends)
    except ValueError:
        example = "demand:0:400 or demand::400" if argument == "load" else "sex=F:0.4:0.6"
        raise ArgumentTypeError(f"it must be like {example}; got {text!r}") from None
    name, equals, group = column.partition("=") if argument == "share" else (column, "", "")
    return Flag(argument, name, group if equals else None, (low, high))


def read_columns(arguments: Namespace, source: Source) -> dict[str, list[Any]]:
    """By argument, each (values, *ends). The `source` is told to take no feature from these."""
    from neo_opt.io.options import as_columns
    from neo_opt.io.source import Source

    flags, file = getattr(arguments, "by_column", None), getattr(arguments, "attributes", None)
    if not flags:
        if file is not None:
            raise InputError("--attributes goes with --load, --share or --costs")
        return {}
    if file is not None:
        grid, names = _grid(Source.open(file, Options(encoding=source.options.encoding)))
        names = names or _first_column(grid)
    else:
        with warnings.catch_warnings(action="ignore"):  # the reader will say it all again
            grid, names = _grid(replace(source, notes=[]))
        ignored = [*as_columns(source.options.ignore), *(flag.column for flag in flags)]
        source.options = replace(source.options, ignore=ignored)
    found: dict[str, list[Any]] = {}
    for flag in flags:
        try:
            (j,) = grid.find(flag.column)
        except InputError as error:
            raise InputError(f"{error}. {_OTHER_FILE}" if file is None else error) from None
        if flag.group is None and grid.is_text(j):
            hint = f"; name the group, as in {flag.column}={grid.cell(0, j)}"
            raise grid.source.error(
                f"column {grid.name(j)!r} holds words{hint * (flag.argument == 'share')}"
            )
        values = grid.floats(j) if flag.group is None else _in_group(grid, j, flag.group)
        named = values if names is None else dict(zip(names, values.tolist(), strict=True))
        found.setdefault(flag.argument, []).append((named, *flag.ends))
        source.notes.append(f"column {grid.name(j)!r} gives the {flag.argument}")
    return found


def matched(columns: dict[str, list[Any]], labels: Labels, kind: str) -> dict[str, list[Any]]:
    """With names matched to the labels by their spelling. Only a row of points needs no name."""
    from neo_opt.io.cells import spelling

    def by_label(values: Any) -> Any:
        if not isinstance(values, dict):
            if kind != "points":
                raise InputError(f"a row of this file is no point. {_OTHER_FILE}")
            return values
        spelled = {spelling(name): value for name, value in values.items()}
        return {x: spelled[spelling(x)] for x in labels if spelling(x) in spelled}

    return {name: [(by_label(x), *ends) for x, *ends in rows] for name, rows in columns.items()}


def _grid(source: Source) -> tuple[Grid, Labels | None]:
    """The columns of a file, and the nodes if they are a graph's attributes."""
    from neo_opt.io import first_line
    from neo_opt.io.contents import contents
    from neo_opt.io.formats.attributed import Network
    from neo_opt.io.formats.delimited import Sheet
    from neo_opt.io.grid import Grid

    with source.named_in_errors():
        match held := contents(source)[1]:
            case Network() if any(data for _, data in held.graph.nodes(data=True)):
                return held.nodes(), tuple(held.graph)
            case Sheet():
                return first_line.resolved(held.grid(), ["points"])[0], None
            case Grid():
                return held, None
    raise source.error(f"the file has no columns for its points. {_OTHER_FILE}")


def _first_column(grid: Grid) -> Labels:
    (codes,), labels = grid.numbered(0)
    if len(labels) < grid.height:
        raise grid.source.error(f"its first column, {grid.name(0)!r}, must name each point once")
    return [labels[code] for code in codes]


def _in_group(grid: Grid, j: int, group: str) -> Floats:
    """1 where a cell is the value, in words or as a number; NaN where it is empty."""
    import numpy as np

    from neo_opt.io import cells
    from neo_opt.io.source import listed

    texts = np.array(grid.sample(j, None))
    is_in = (texts == cells.spelling(group)) | (grid.floats(j) == cells.number(group))
    if not is_in.any():
        known = listed(np.unique(texts).tolist())
        raise grid.source.error(f"no point has {group!r} in {grid.name(j)!r}; there are {known}")
    return np.where(is_in | (texts != ""), is_in, np.nan)
