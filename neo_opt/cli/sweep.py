"""``neo-opt sweep``."""

from __future__ import annotations

import inspect
from argparse import Namespace
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import neo_opt as neo
from neo_opt.cli import inputs, outputs, problems
from neo_opt.cli.command import Commands, Report, add_time_limit, command, given, number_or_word
from neo_opt.errors import InputError, NeoError
from neo_opt.io.options import COVER_KINDS, GRAPH_KINDS, TABLE_KINDS

if TYPE_CHECKING:
    import pandas as pd

_SECONDS_TO_CONNECT = 10
_DRAWN = ("objective", "lower_bound", "gap", "time", "distinct", "largest", "root_gap", "nodes")


def add(commands: Commands) -> None:
    parser = command(commands, "sweep", sweep)
    inputs.add_input(parser, GRAPH_KINDS + TABLE_KINDS)
    several = partial(parser.add_argument_group("the grid").add_argument, nargs="+")
    several("-k", type=int, required=True, help="numbers of clusters")
    several("--alpha", type=number_or_word, default=[0], help="overlaps, or auto (default: 0)")
    several("--beta", type=number_or_word, default=[0], help="outlier shares, or auto (default: 0)")
    several(
        "--methods",
        default=["solve"],
        metavar="NAME",
        help="solve (the default), iterate, multilevel, or a relaxation: alm, palm, admm, sdp",
    )
    several("--seeds", type=int, default=[0], metavar="SEED", help="random seeds (default: 0)")

    option = parser.add_argument
    option("--objective", choices=problems.OBJECTIVES, help="for a graph")
    option("--effort", type=float, help="the amount of work in each solve (default: 1)")
    add_time_limit(parser)
    option("--metrics", nargs="+", default=[], metavar="NAME", help="such as auc, f_score or nmi")
    option("--true", metavar="FILE", help="the true clusters, unless FILE has them")
    option("--true-as", choices=COVER_KINDS, help="what a line of that file is")
    option("--directory", metavar="DIR", help="save each run there, and repeat none found there")
    option("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not on local cores")

    problems.add_constraints(parser)

    output = parser.add_argument_group("output").add_argument
    output("--out", metavar="FILE", help="write the table (.csv or .tsv)")
    output("--plot", metavar="FILE", help="draw a heat map over alpha and beta a method and k")
    output("--value", default="objective", metavar="COLUMN", help="what the heat maps show")


def sweep(arguments: Namespace) -> Report:
    """Run a grid of k, alpha, beta, methods and seeds, and print a row a run."""
    outputs.check_plot(arguments)
    if arguments.value not in (columns := [*_DRAWN, *arguments.metrics]):
        raise InputError(f"--value must be one of {', '.join(columns)}; got {arguments.value!r}")
    rule = "the table must end in .csv or .tsv"
    outputs.check_path(arguments, arguments.out, (".csv", ".tsv"), rule)
    methods = _methods(arguments)
    read = inputs.read_input(arguments)
    problem = problems.unconstrained(read, 1, 0, 0, arguments.objective)
    truth = getattr(read.data, "truth", None)
    if arguments.true is not None:
        truth = inputs.read_clusters(
            arguments.true, problem.labels, read_as=arguments.true_as, flag="--true-as"
        )
    if stated := problems.read_constraints(arguments, read, problem):
        problem = _constrained(problem, stated, arguments)
    options = given(arguments, "k", "alpha", "beta", "seeds", "metrics", "directory")
    with _client(arguments.scheduler) as client:
        frame = neo.sweep(problem, methods=methods, truth=truth, executor=client, **options)
    frame = frame.drop(columns="problem")

    def data() -> dict[str, Any]:
        return {"runs": frame.to_dict("records"), **read.facts()}

    writes: list[Callable[[], None]] = []
    if arguments.out is not None:
        writes.append(partial(_write_table, frame, arguments.out))
    if arguments.plot is not None:
        writes.append(partial(outputs.plot, partial(_draw, frame, arguments.value), arguments.plot))
    shown = frame.drop(columns="file", errors="ignore").dropna(axis="columns", how="all")
    if frame["checkable_bound"].equals(frame["lower_bound"]):
        shown = shown.drop(columns="checkable_bound", errors="ignore")
    table = shown.to_string(index=False, na_rep="", float_format="{:.7g}".format).splitlines()
    return Report([read.text(), *map(str.rstrip, table)], data, writes, _failure(frame))


def _constrained(problem: neo.Problem, stated: dict[str, Any], arguments: Namespace) -> neo.Problem:
    """The problem at the first cell of the grid that the constraints leave possible."""
    errors = []
    for k, alpha, beta in product(arguments.k, arguments.alpha, arguments.beta):
        try:
            return problem.replace(k=k, alpha=alpha, beta=beta).constrained(**stated)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _methods(arguments: Namespace) -> dict[str, Any]:
    """Each method with the settings that it takes."""
    from neo_opt import _checks
    from neo_opt.study.tools import as_function, methods_of

    settings, methods = given(arguments, "effort", "time_limit"), {}
    for name, value in settings.items():
        _checks.number(f"--{name.replace('_', '-')}", value, 0)
    for name in methods_of(arguments.methods):
        method = as_function(name)
        parameters = inspect.signature(method).parameters
        taken = {key: value for key, value in settings.items() if key in parameters}
        methods[name] = partial(method, **taken) if taken else method
    return methods


def _client(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise NeoError("--scheduler needs Dask, which the extra neo-opt[dask] installs") from None
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers: {error}") from error


def _failure(frame: pd.DataFrame) -> str | None:
    counts = frame["status"].value_counts()
    if left := counts.get("interrupted"):
        return f"interrupted with {left:,} of {len(frame):,} runs to go"
    return "every run failed" if counts.get("failed") == len(frame) else None


def _write_table(frame: pd.DataFrame, path: str) -> None:
    from neo_opt.io.atomic import replacing

    with replacing(path) as stream:
        frame.to_csv(stream, sep="\t" if path.lower().endswith(".tsv") else ",", index=False)


def _draw(frame: pd.DataFrame, value: str, axes: Any) -> None:
    """A row of panels for each method, a column for each k."""
    figure, methods, ks = axes.figure, frame["method"].unique(), frame["k"].unique()
    figure.clear()
    figure.set_size_inches(5.5 * len(ks), 3.8 * len(methods))
    panels = figure.subplots(len(methods), len(ks), squeeze=False)
    for method, row in zip(methods, panels, strict=True):
        for k, panel in zip(ks, row, strict=True):
            runs = frame[(frame["method"] == method) & (frame["k"] == k)]
            neo.plot.heatmap(runs, value, ax=panel).set_title(f"{method}, k = {k}")
