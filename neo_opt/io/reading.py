"""Graphs and tables from files."""

from collections.abc import Sequence

from neo_opt.graph.core import Graph
from neo_opt.graph.edges import Edges
from neo_opt.io.contents import GRAPH_KINDS, TABLE_KINDS, read
from neo_opt.io.options import Column, Options
from neo_opt.io.source import File, Source
from neo_opt.io.tables import Table


def read_graph(
    file: File,
    *,
    read_as: str | None = None,
    weight: Column | None = None,
    header: bool | None = None,
    part: str | None = None,
    encoding: str | None = None,
) -> Graph:
    """Read an undirected graph. It is cleaned as by `Graph.of`.

    Parameters
    ----------
    file : path or open file
        An edge list or adjacency matrix as text or .xlsx; GML, GraphML, GEXF, Matrix Market,
        METIS or Pajek; .mat, .npy or .npz. It may be packed as .gz, .bz2, .xz or .zip.
    read_as : {"edges", "adjacency", "metis"}, optional
        What the file holds, where the rules would take it for something else.
    weight : str, int or False, optional
        The attribute or column of the weights, or False for none. Columns are counted from 1.
    header : bool, optional
        Whether the first row names the columns.
    part : str, optional
        The member of a .zip, the sheet of a workbook, or the variable of a .mat or .npz.
    encoding : str, optional
        Needed only if it is not UTF-8, UTF-16 or Windows-1252.
    """
    options = Options(read_as, header, weight, part=part, encoding=encoding)
    return read(Source.open(file, options), GRAPH_KINDS).graph()


def read_edges(
    file: File,
    *,
    read_as: str | None = None,
    weight: Column | None = None,
    header: bool | None = None,
    part: str | None = None,
    encoding: str | None = None,
) -> Edges:
    """As `read_graph`, but with directions and self-loops kept, for `pagerank`.

    Each line of an edge list is a link from its first node to its second, unless a comment above
    says "Undirected graph".
    """
    options = Options(read_as, header, weight, part=part, encoding=encoding)
    return read(Source.open(file, options), GRAPH_KINDS).links()


def read_table(
    file: File,
    *,
    read_as: str | None = None,
    names: Column | None = None,
    truth: Column | Sequence[Column] | None = None,
    ignore: Column | Sequence[Column] = (),
    header: bool | None = None,
    part: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read points, with their names and true clusters if the file has them.

    Parameters
    ----------
    file : path or open file
        CSV or other delimited text, .xlsx, ARFF, Matrix Market, .mat, .npy or .npz.
    read_as : {"points", "triples", "kernel"}, optional
        "triples" reads (row, column, value) lines into a sparse matrix.
    names : str or int, optional
        The column that names the rows. Columns are counted from 1.
    truth : str, int or list of them, optional
        A column of classes, several columns of 0 and 1, or a variable of a .mat or .npz.
        An empty list makes every column a feature.
    ignore : str, int or list of them
        Columns to leave out.
    header, part, encoding
        As in `read_graph`.
    """
    options = Options(read_as, header, None, names, truth, ignore, part, encoding)
    return read(Source.open(file, options), TABLE_KINDS).table()
