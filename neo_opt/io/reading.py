"""Graphs and tables from files."""

from collections.abc import Sequence

from neo_opt.graph.core import Graph
from neo_opt.graph.edges import Edges
from neo_opt.io.contents import read
from neo_opt.io.options import GRAPH_KINDS, TABLE_KINDS, Column, Options
from neo_opt.io.source import File, Source
from neo_opt.io.tables import Table


def read_graph(
    file: File,
    *,
    read_as: str | None = None,
    ends: tuple[Column, Column] | None = None,
    weight: Column | None = None,
    header: bool | None = None,
    part: str | None = None,
    encoding: str | None = None,
) -> Graph:
    """Read an undirected graph. It is cleaned as by `Graph.of`.

    Parameters
    ----------
    file : path or open file
        An edge list or adjacency matrix as text, .xlsx or Parquet; GML, GraphML, GEXF, Matrix
        Market, METIS, Pajek, DIMACS or SIF; .mat, .npy or .npz. It may be compressed.
    read_as : {"edges", "adjacency", "metis", "sif"}, optional
        What the file holds, where the rules would take it for something else.
    ends : pair of str or int, optional
        The two columns of an edge list that hold its nodes. Columns are counted from 1.
    weight : str, int or False, optional
        The attribute or column of the weights, or False for none.
    header : bool, optional
        Whether the first row names the columns.
    part : str, optional
        The member of a .zip, the sheet of a workbook, or the variable of a .mat or .npz.
    encoding : str, optional
        Needed only if it is not UTF-8, UTF-16 or Windows-1252.

    Returns
    -------
    Graph

    Notes
    -----
    A format is recognised by its first bytes, and then by its suffix. METIS and SIF have no such
    bytes, so without their suffix they need `read_as`. Of several members of a .zip, the only one
    that can be data is read, or else ``ratings.*``.

    A title above the header and units below it are skipped. A first line of whole numbers is
    skipped if it counts the rest, as "nodes edges" or "rows columns entries" does. So is pandas's
    header 0,1,2 above words, fractions or a square matrix. Above other integers it stays data.

    Quotes hold a field together, and so do the brackets of a tuple. A thousands mark is accepted
    only where the decimal mark shows which it is. The label 7.0 is the integer 7, while 007 is
    text. Text loses its outer blanks, and its accents are composed (NFC).

    The ends of an edge may follow a row number or a tag ("e 1 2"), or stand around a relation
    ("a knows b"). A bipartite file of KONECT gives nodes such as L1 and R1. The
    columns of an adjacency matrix are matched to its rows by name, unless one side is only
    numbered.

    Examples
    --------
    >>> import io
    >>> import neo_opt as neo
    >>> neo.read_graph(io.StringIO("a b 2\\nb c 5"), ends=(1, 2))
    Graph(3 nodes, 2 weighted edges; column 3 is the weight)
    """
    options = Options(read_as, header, weight, part=part, encoding=encoding, ends=ends)
    return read(Source.open(file, options), GRAPH_KINDS).graph()


def read_edges(
    file: File,
    *,
    read_as: str | None = None,
    ends: tuple[Column, Column] | None = None,
    weight: Column | None = None,
    header: bool | None = None,
    part: str | None = None,
    encoding: str | None = None,
) -> Edges:
    r"""As `read_graph`, but with directions and self-loops kept, for `pagerank`.

    Each line of an edge list is a link from its first node to its second, unless a comment above
    says "Undirected graph".

    Returns
    -------
    Edges
        The links as they were listed, to pass to `pagerank`.

    Examples
    --------
    >>> import io
    >>> import neo_opt as neo
    >>> neo.pagerank(neo.io.read_edges(io.StringIO("from,to\na,b"))).round(2).tolist()
    [0.35, 0.65]
    """
    options = Options(read_as, header, weight, part=part, encoding=encoding, ends=ends)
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
        Delimited text, .xlsx, Parquet, ARFF, TSPLIB, Matrix Market, .mat, .npy or .npz.
    read_as : {"points", "triples", "kernel"}, optional
        "triples" reads (row, column, value) lines into a sparse matrix.
    names : str, int or False, optional
        The column that names the rows, or False for none. Columns are counted from 1.
    truth : str, int or list of them, optional
        Columns of classes or of 0 and 1, or a variable of a .mat or .npz.
        An empty list makes every column a feature.
    ignore : str, int or list of them
        Columns to leave out.
    header, part, encoding
        As in `read_graph`.

    Returns
    -------
    Table

    Notes
    -----
    Text is parsed as in `read_graph`. A row of totals is an error. A first or last column of whole
    numbers that only rise stays a feature, with a warning that it may hold ids.

    In ARFF, the truth is what Mulan's XML file or MEKA's ``-C`` declares. Otherwise it is found by
    name, or is the last nominal attributes. In a .mat or .npz it is a variable such as ``y``,
    ``labels`` or ``ground_C``.

    Examples
    --------
    >>> import io
    >>> import neo_opt as neo
    >>> neo.read_table(io.StringIO("2 3\\n0.5 1 2\\n1.5 3 4"))
    Table(2 rows, 3 features; line 1 holds counts)
    """
    options = Options(read_as, header, None, names, truth, ignore, part, encoding)
    return read(Source.open(file, options), TABLE_KINDS).table()
