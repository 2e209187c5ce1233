"""The files that a subcommand writes. Their paths are checked before any work is done."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any

import neo_opt as neo
from neo_opt import _display
from neo_opt.errors import InputError

_PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


def add_outputs(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="write everything (.npz) or the clusters (.txt, .csv, .tsv, .json, .graphml); "
        "may be repeated",
    )
    add("--plot", metavar="FILE", help=f"draw the clusters ({', '.join(_PICTURES)})")


def check_outputs(arguments: Namespace) -> None:
    from neo_opt.io.cover_writing import format_for

    for path in [*arguments.out, *getattr(arguments, "out_columns", [])]:
        check_path(arguments, path)
        if not _is_archive(path):
            format_for(path)
    check_plot(arguments)


def check_plot(arguments: Namespace) -> None:
    rule = f"a plot must end in one of {', '.join(_PICTURES)}"
    check_path(arguments, arguments.plot, _PICTURES, rule)


def check_path(
    arguments: Namespace, path: str | None, suffixes: Collection[str] = (), rule: str = ""
) -> None:
    """Refuse a path that cannot be written, or that lacks the `suffixes` which `rule` names."""
    from neo_opt.io.atomic import check_writable

    if path is None:
        return
    check_writable(path)
    others = [*(getattr(arguments, "links", None) or ()), getattr(arguments, "attributes", None)]
    for read in filter(None, [arguments.file, *others]):
        if all(map(os.path.exists, (path, read))) and os.path.samefile(path, read):
            raise InputError(f"{path}: this is the input, which would be lost; choose another name")
    if suffixes and Path(path).suffix.lower() not in suffixes:
        raise InputError(f"{path}: {rule}")


def writes(
    arguments: Namespace,
    whole: Any,
    cover: neo.Cover,
    draw: Callable[[Any], object],
    graph: Any = None,
) -> list[Callable[[], None]]:
    """What ``--out`` and ``--plot`` ask for. `draw` takes the axes."""
    pictures = [] if arguments.plot is None else [partial(plot, draw, arguments.plot)]
    return [*(partial(write, path, whole, cover, graph) for path in arguments.out), *pictures]


def write(path: str, whole: Any, cover: neo.Cover, graph: Any = None) -> None:
    if _is_archive(path):
        neo.save(whole, path)
    else:
        neo.io.write_cover(cover, path, graph=graph)


def draw_graph(graph: neo.Graph, cover: neo.Cover, axes: Any) -> None:
    """The graph itself, or conductance against coverage where it is too large to draw."""
    try:
        neo.plot.graph(graph, cover, ax=axes)
    except neo.TooLargeError:
        neo.plot.coverage(graph, cover, ax=axes)


def cover_facts(cover: neo.Cover) -> dict[str, Any]:
    from neo_opt.io.cover_writing import plain

    return {"clusters": plain(cover.clusters()), "outliers": plain(cover.outliers())}


def cover_text(cover: neo.Cover, graph: neo.Graph | None = None) -> str:
    return _display.text(*cover._summary(graph))


def _is_archive(path: str) -> bool:
    return Path(path).suffix.lower() == ".npz"


def plot(draw: Callable[[Any], object], path: str) -> None:
    from matplotlib.figure import Figure

    from neo_opt.io.atomic import replacing

    figure = Figure(figsize=(8, 6.5), layout="constrained")
    draw(figure.add_subplot())
    with replacing(path) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=150)
