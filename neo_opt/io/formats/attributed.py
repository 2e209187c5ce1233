"""GML, GraphML and GEXF, which NetworkX parses."""

from __future__ import annotations

import io
import re
import warnings
from typing import Any

from neo_opt.errors import warn
from neo_opt.graph.edges import Edges, as_edges
from neo_opt.io import cells, vocabulary
from neo_opt.io.source import Source, listed

MAX_MARKUP_BYTES = 2 * 10**8


def network(source: Source, format: str) -> Any:
    """The NetworkX graph of a file, with its attributes, under the nodes' labels."""
    import networkx as nx

    source.limit(len(source.data), f"bytes of {format}", MAX_MARKUP_BYTES)
    with source.parsing(format), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of ports and of attributes without a type
        if format == "GML":
            graph = _gml(source)
        else:
            xml = io.BytesIO(re.sub(rb"^\s*<\?xml[^>]*>", b"", source.utf8))
            graph = nx.read_graphml(xml) if format == "GraphML" else nx.read_gexf(xml)
    labels = cells.labels(_names(graph))
    return nx.relabel_nodes(graph, dict(zip(graph, labels, strict=True)))


def edges(source: Source, graph: Any) -> Edges:
    """The edges, weighted by the chosen attribute or else by ``weight`` or ``value``."""
    attributes = [data for *_, data in graph.edges(data=True)]
    defaults = graph.graph.get("edge_default") or {}
    names = list(dict.fromkeys([*(name for data in attributes for name in data), *defaults]))
    name = source.options.weight
    if name is None:
        usual = (n for word in ("weight", "value") for n in names if vocabulary.means(word, n))
        name = next(usual, None)
    elif name is not False and name not in names:
        raise source.error(f"no edge has the attribute {name!r}; there are {listed(names)}")
    for data in attributes:
        data["weight"] = data.get(name, defaults.get(name))
    return as_edges(graph)


def _gml(source: Source) -> Any:
    import networkx as nx

    # NetworkX refuses a repeated edge outside a multigraph, and reads 1e-06 as 1.
    def mended(match: re.Match[str]) -> str:
        if match["opening"]:
            return f"{match[0]} multigraph 1 "
        return f"{match['digits']}.0" if match["digits"] else "" if match["stated"] else match[0]

    text = re.sub(
        r'"[^"]*"|#.*|(?P<stated>\bmultigraph[ \t]+\d)|(?P<opening>\bgraph\s*\[)'
        r"|(?<=\s)(?P<digits>[-+]?\d+)(?=[eE][-+]?\d+\b)",
        mended,
        source.text,
    )
    try:
        return nx.parse_gml(text.split("\n"), label=None)
    except nx.NetworkXError as error:
        place = re.search(r" at \((\d+), \d+\)", str(error))
        fault = re.sub(r" at \(\d+, \d+\)", "", str(error))[:200]
        cause = "the file is truncated" if "found EOF" in fault else "cannot be read as GML"
        line = min(int(place[1]), text.rstrip().count("\n") + 1) if place else None
        raise source.error(f"{cause}: {fault}", line) from None


def _names(graph: Any) -> list[Any]:
    """The nodes' ids, unless these are mere numbers and every node has a name of its own."""
    ids = list(graph)
    if not all(re.fullmatch(r"n?-?\d+", str(node)) for node in ids):
        return ids
    for attribute in ("label", "name"):
        names = [name for _, name in graph.nodes(data=attribute)]
        if all(isinstance(name, str | int) and name != "" for name in names):
            if len(set(names)) == len(names):
                return names
            if 2 * len(set(names)) > len(names):  # fewer are classes, and no names at all
                warn(f"some nodes share a {attribute}, so all are known by their ids")
    return ids
