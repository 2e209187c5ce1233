"""``neo-opt pagerank``."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import neo_opt as neo
from neo_opt import _display
from neo_opt.cli import inputs, outputs
from neo_opt.cli.command import Commands, Report, add_time_limit, command, given
from neo_opt.io.options import GRAPH_KINDS

if TYPE_CHECKING:
    from neo_opt.graph.edges import Edges

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


def add(commands: Commands) -> None:
    parser = command(commands, "pagerank", pagerank)
    inputs.add_input(parser, GRAPH_KINDS)
    option = parser.add_argument
    option("--undirected", action="store_true", help="follow every link in both directions")
    option("--damping", type=float, help="the chance of following a link (default: 0.85)")
    option("--tol", type=float, help="the bound on the L1 error (default: 1e-6)")
    option("--method", help="the algorithm (default: auto)")
    option("--top", type=int, default=10, metavar="N", help="the nodes to print (default: 10)")
    option("--out", metavar="FILE", help=f"write every score ({', '.join(_SEPARATORS)})")
    add_time_limit(parser)


def pagerank(arguments: Namespace) -> Report:
    """Rank the nodes of a graph. A line of an edge list is a link from its first node."""
    from neo_opt import _checks
    from neo_opt.io.cover_writing import plain, write_rows

    top = _checks.integer("--top", arguments.top, 0)
    rule = f"scores go to one of {', '.join(_SEPARATORS)}"
    outputs.check_path(arguments, arguments.out, _SEPARATORS, rule)
    found = inputs.reading(arguments)
    links = _prepared(found.links(), arguments)
    direction = "directed" if links.directed else "undirected"
    sizes = f"{len(links.labels):,} nodes, {len(links.weight):,} {direction} links"
    read = inputs.Input(links, found.kind, found.summary(sizes))
    run = neo.pagerank_run(links, **given(arguments, "damping", "tol", "method", "time_limit"))
    order = (-run.scores).argsort(kind="stable").tolist()

    def data() -> dict[str, Any]:
        facts = {"method": run.method, "tasks": int(run.tasks), "error_bound": run.error_bound}
        scores = {"labels": plain(run.labels), "scores": run.scores.tolist()}
        return {"status": str(run.status), **facts, **read.facts(), **scores}

    def write() -> None:
        rows = ((run.labels[i], run.scores[i]) for i in order)
        separator = _SEPARATORS[Path(arguments.out).suffix.lower()]
        write_rows(arguments.out, ("node", "pagerank"), rows, separator)

    title = f"PageRank by {run.method}: {run.status}, L1 error at most {run.error_bound:.1e}"
    ranking = _display.text(title, [(str(run.labels[i]), run.scores[i]) for i in order[:top]])
    return Report([read.description, ranking], data, [] if arguments.out is None else [write])


def _prepared(links: Edges, arguments: Namespace) -> Edges:
    import numpy as np

    if arguments.undirected:
        links = replace(links, directed=False)
    if arguments.largest_component:
        component = neo.Graph(links.adjacency(symmetric=True), links.labels).components()
        links = links.induced(component == np.bincount(component).argmax())
    return links
