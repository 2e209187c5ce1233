"""TSPLIB, DIMACS, SIF and adjacency lists, whose lines hold more than plain fields."""

import re
from dataclasses import replace

import numpy as np

from neo_opt.graph.edges import Edges
from neo_opt.io import cells, roles
from neo_opt.io.grid import Grid
from neo_opt.io.options import Options, option
from neo_opt.io.rows import BLANKS, Dialect, Row
from neo_opt.io.source import Source


def tsplib(source: Source) -> Grid:
    """The coordinates, which are taken as they stand, as the literature on clustering does."""
    text = re.sub(r"(?m)^[ \t]*0+(?=\d)", "", source.text)  # the node 001 is 1
    section = re.search(r"(?im)^\s*NODE_COORD_SECTION.*((?:\n(?!\s*[A-Z]).*)*+)", text)
    top = text.count("\n", 0, section.start(1)) + 1 if section else 0
    if section is None or not (rows := list(Dialect().rows(source, section[1], top))):
        raise source.error("this TSPLIB file has no NODE_COORD_SECTION with points")
    stated = re.search(r"(?im)^\s*DIMENSION\s*:?\s*(\d{1,30})", text)
    if stated and int(stated[1]) != len(rows):
        raise source.miscounted(int(stated[1]), "points", f"{len(rows):,}", rows[-1].line)
    metric = re.search(r"(?im)^\s*EDGE_WEIGHT_TYPE\s*:?\s*(?!EUC|CEIL)(\w+)", text)
    source.notes += [f"its {metric[1]} coordinates are taken as Euclidean"] if metric else []
    names = ["node", "x", "y", "z"][: max(len(rows[0].fields), 3)]
    grid = Grid.of_rows(source, names, rows, len(names))
    return replace(grid, declared=Options("points", names=1))


def dimacs(source: Source) -> Edges:
    """ "p problem nodes edges", and then "e u v" or "a u v weight"; PACE leaves the tag out."""
    header = re.search(rb"(?m)^[ \t]*p\s+(\w+)\s+(\d+)\s+(\d+)", source.utf8)
    assert header is not None
    problem, n, m = header[1].decode(), int(header[2]), int(header[3])
    top = source.utf8.count(b"\n", 0, header.start()) + 1
    source.limit(n, "nodes", line=top)
    if re.search(rb"\n[nv]\s", source.utf8):
        source.notes.append("the lines about nodes are left out")
    data = re.sub(rb"\n[ \t]*[cpnvdx].*", b"\n", b"\n" + source.utf8)[1:]
    row = re.search(rb"(?m)^[ \t]*([aeE]\s)?[ \t]*\d+[ \t]+\d.*", data)
    if row is None or "cnf" in problem:
        raise source.error(f"there are no edges in this DIMACS file of the kind {problem!r}", top)
    first, width = int(bool(row[1])), len(row[0].split())
    if width > first + 3 and source.options.weight is None:
        raise source.error(f"an edge has several numbers; choose with {option('weight')}", top)
    grid = Grid(source, None, *Dialect().columns(source, data, 0, width))
    # Some files count each edge in both directions, or list it so.
    if m not in (grid.height, 2 * grid.height, grid.height / 2):
        raise source.miscounted(m, "edges", f"{grid.height:,}", top)
    if m > grid.height:
        source.warn(f"line {top} counts each edge twice", "or else half of the file is missing")
    declared = Options(ends=(first + 1, first + 2), weight=width > first + 2 and first + 3)
    pair, column = roles.of_edges(replace(grid, declared=declared))
    weight = np.ones(grid.height) if column is None else grid.numbers(column)
    u, v = (grid.positions(j, n) for j in pair)
    return Edges(u, v, weight, range(1, n + 1), directed=grid.cell(0, 0) == "a")


def sif(source: Source) -> Edges:
    """Cytoscape's "node relation node node ...". If the file has tabs, names may hold spaces."""
    rows = list(Dialect("\t" if "\t" in source.text else BLANKS).rows(source, source.text))
    rows = [Row(line, list(filter(None, fields))) for line, fields in rows]
    if short := [line for line, fields in rows if len(fields) == 2]:
        raise source.error("expected a node, a relation and further nodes", short[0])
    return _neighbours(source, [[fields[0], *fields[2:]] for _, fields in rows])


def adjacency_list(source: Source) -> Edges:
    """NetworkX's "node neighbour neighbour ..."."""
    if re.search(r"(?m) \{.*\}$", source.text):
        raise source.error("a multiline adjacency list is not supported; write an edge list")
    dialect = Dialect.sniff(source.text[:100_000], ragged=True)
    return _neighbours(source, [row.fields for row in dialect.rows(source, source.text)])


def _neighbours(source: Source, lines: list[list[str]]) -> Edges:
    """The edges from the first name of each line to its others."""
    if not lines:
        raise source.error("the file holds no data")
    owners, nodes, labels = cells.numbered_lists(lines)
    is_first = np.diff(owners, prepend=-1) > 0
    sources, targets = nodes[is_first][owners[~is_first]], nodes[~is_first]
    return Edges(sources, targets, np.ones(len(targets)), labels)
