"""The input file of a subcommand, and the options that say how to read it."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import neo_opt as neo
from neo_opt.cli import columns
from neo_opt.cli.command import given
from neo_opt.errors import InputError
from neo_opt.io.options import Options

if TYPE_CHECKING:
    from neo_opt._types import Labels
    from neo_opt.io.contents import Reading
    from neo_opt.io.links import Links
    from neo_opt.io.source import Source
    from neo_opt.io.tables import Table

_FOR_GRAPHS = ("unweighted", "largest_component")
_FOR_TABLES = ("names", "truth", "ignore", "standardize")


@dataclass(frozen=True)
class Input:
    """A graph or a table, how it was read, and any links, loads, shares and costs of its points."""

    data: Any
    kind: str
    description: str
    links: Links | None = None
    columns: dict[str, list[Any]] = field(default_factory=dict)

    @property
    def is_graph(self) -> bool:
        return isinstance(self.data, neo.Graph)

    @property
    def limits(self) -> dict[str, Any]:
        """The loads and shares, as arguments of `Problem.constrained`."""
        return {name: given for name, given in self.columns.items() if name != "costs"}

    def facts(self) -> dict[str, Any]:
        links = {"links": self.links.summaries} if self.links else {}
        return {"read_as": self.kind, "input": self.description, **links}

    def text(self) -> str:
        return "\n".join([self.description, *(self.links.summaries if self.links else ())])


def add_input(parser: ArgumentParser, kinds: Sequence[str], flag: str = "file") -> None:
    """The file, and the options that suit these kinds of content."""
    parser.set_defaults(kinds=kinds)
    where = {"dest": "file"} if flag != "file" else {}
    parser.add_argument(flag, metavar="FILE", help="the data, or - for standard input", **where)  # type: ignore[arg-type]
    add = parser.add_argument_group("how to read FILE").add_argument
    add("--read-as", choices=kinds, help="what it holds (default: by its name and content)")
    add("--header", action=BooleanOptionalAction, help="whether its first row names the columns")
    add("--ends", nargs=2, metavar="COLUMN", help="the two columns that hold an edge's nodes")
    add("--weight", metavar="COLUMN", help="the column or attribute of the weights or values")
    add("--part", metavar="NAME", help="the member of a .zip, the sheet, or the variable")
    add("--encoding", help="if it is not UTF-8, UTF-16 or Windows-1252")
    if "edges" in kinds:
        add("--unweighted", action="store_true", help="give every edge the weight 1")
        add("--largest-component", action="store_true", help="leave out the other components")
    if "points" in kinds:
        add("--names", metavar="COLUMN", help="the column that names the rows")
        add("--no-names", action="store_false", dest="names", default=None, help="if none does")
        add("--truth", action="append", metavar="COLUMN", help="a column of true clusters")
        add("--ignore", action="append", metavar="COLUMN", help="a column to leave out")
        add("--standardize", action="store_true", help="scale each feature to variance 1")


def reading(arguments: Namespace) -> Reading:
    from neo_opt.io.contents import read

    return read(_source(arguments), arguments.kinds)


def _source(arguments: Namespace) -> Source:
    from neo_opt.io.source import Source

    options = Options(**given(arguments, *(option.name for option in fields(Options))))
    if getattr(arguments, "unweighted", False):
        options = replace(options, weight=False)
    if getattr(arguments, "objective", None) == "quadratic" and "kernel" in arguments.kinds:
        options = replace(options, read_as=options.read_as or "kernel")
    return Source.open(sys.stdin.buffer if arguments.file == "-" else arguments.file, options)


def read_input(arguments: Namespace, *, expect_triples: bool = False) -> Input:
    """The graph or the table, prepared as the options ask."""
    from neo_opt.io.contents import read
    from neo_opt.io.links import read_links

    values = columns.read_columns(arguments, source := _source(arguments))
    found = read(source, arguments.kinds, expect_triples=expect_triples)
    is_table = isinstance(found.data, neo.io.Table)
    unusable = _FOR_GRAPHS + ("weight",) * (found.kind != "triples") if is_table else _FOR_TABLES
    for name in unusable:
        if getattr(arguments, name, False):
            raise InputError(f"--{name.replace('_', '-')} does not apply to {found.description}")
    data, sizes = _table(found.table(), arguments) if is_table else _graph(found.graph(), arguments)
    files = getattr(arguments, "links", None)
    links = files and read_links(files, data.labels)
    values = columns.matched(values, data.labels, found.kind)
    return Input(data, found.kind, found.summary(sizes), links, values)


def read_clusters(
    file: str, labels: Labels | None = None, *, flag: str, **options: Any
) -> neo.Cover:
    """The cover in a file of clusters or in a saved result. `flag` says how to read this file."""
    return read_start(file, labels, flag=flag, **options)[0]


def read_start(
    file: str, labels: Labels | None, *, flag: str, **options: Any
) -> tuple[neo.Cover, Any]:
    """The same, and the saved object that it comes from, if any."""
    from neo_opt.io.source import SavedObjectError

    try:
        return neo.read_cover(file, labels, **options), None
    except SavedObjectError:
        saved = neo.load(file)
    except neo.FileFormatError as error:
        raise neo.FileFormatError(str(error).replace("--read-as", flag)) from error
    cover = saved.round() if hasattr(saved, "round") else getattr(saved, "cover", saved)
    cover = getattr(cover, "rows", cover)
    if not isinstance(cover, neo.Cover):
        raise InputError(f"{file}: a saved {type(saved).__name__} has no clusters")
    return cover if labels is None else cover.reindex(labels), saved


def _graph(graph: neo.Graph, arguments: Namespace) -> tuple[neo.Graph, str]:
    sizes = f"{graph.n_nodes:,} nodes, {graph.n_edges:,} edges" + ", weighted" * graph.is_weighted
    if arguments.largest_component:
        graph = graph.largest_component()
        sizes += f"; its largest component has {graph.n_nodes:,} and {graph.n_edges:,}"
    return graph, sizes


def _table(table: Table, arguments: Namespace) -> tuple[Table, str]:
    sizes = f"{len(table.labels):,} rows, {len(table.features):,} columns"
    if table.truth is not None:
        sizes += f", and {table.truth.k:,} true clusters that are set aside"
    return _standardized(table) if arguments.standardize else table, sizes


def _standardized(table: Table) -> Table:
    """Sparse features are not centred, which changes no distance and keeps them sparse."""
    import numpy as np
    from scipy import sparse

    X, n = table.values, len(table.labels)
    X = X - X.mean(axis=0) if isinstance(X, np.ndarray) else X
    variances = np.maximum((X * X).sum(axis=0) - n * X.mean(axis=0) ** 2, 0) / max(n - 1, 1)
    spans = X.max(axis=0) - X.min(axis=0)
    varies = (spans.toarray() if sparse.issparse(spans) else spans).ravel() * variances > 0
    factors = varies / np.sqrt(np.where(varies, variances, 1))
    return replace(table, values=X @ sparse.diags_array(factors, format="csr"))
