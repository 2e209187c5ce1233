"""Files of the field, and of other programs, that a plain reading of fields would get wrong."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

import neo_opt as neo
from benchmarks import data
from tests.io.views import edges, sets

X = np.array([[3.5, 9, 1], [4.25, 8, 2], [30.5, 7, 7], [31, 9.5, 8], [3, 8.5, 2.5], [33, 9, 7.5]])
KITE = nx.Graph([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
A = nx.to_numpy_array(KITE, dtype=int)
HALVES = [{1, 2, 3}, {4, 5, 6}]


def joined(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture(params=["plain", "windows"])
def saved(request, file):
    """As `file`, and again as Notepad saves text."""
    if request.param == "plain":
        return file
    return lambda text, name="data.txt": file(
        text.replace("\n", "\r\n").encode("utf-16"), name.upper()
    )


@pytest.mark.parametrize("header", [None, True])
@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("counts", ["6 {}\n", "6\n", "6\n{}\n", "6 {} 2\n", "Sites\n6 {}\n"])
@pytest.mark.parametrize("separator", " \t,")
def test_counts_above_points(saved, counts, d, separator, header):
    text = (counts.format(d) + joined(X[:, :d])).replace(" ", separator)
    table = neo.read_table(saved(text), header=header)
    assert np.array_equal(table.values, X[:, :d])
    assert "holds counts" in repr(table)


def test_counts_above_a_header_names_or_padding(file):
    assert neo.read_table(file("6 3\nx y z\n" + joined(X))).features == ("x", "y", "z")
    assert neo.read_table(file("6;3;\n" + joined(X, ";"))).values.shape == (6, 3)
    words = neo.read_table(
        file("6 3\n" + joined([w, *x] for w, x in zip("uvwxyz", X, strict=True)))
    )
    assert (words.labels, words.values.shape) == (tuple("uvwxyz"), (6, 3))


@pytest.mark.parametrize("header", [None, True])
def test_counts_with_another_separator(file, header):
    for text in ("6 3\n" + joined(X, ","), "6 3\n" + joined(X, "\t"), "6,3\n" + joined(X)):
        table = neo.read_table(file(text), header=header)
        assert (table.values.tolist(), table.notes) == (X.tolist(), ("line 1 holds counts",))


def test_ruspini_under_its_counts_has_the_published_optimum(file):
    text = "75 2\n" + data.path("mssc/ruspini.csv").read_text().replace(",", " ")
    points = neo.read_table(file(text)).values
    clusters = np.split(points, [20, 43, 60])
    assert sum(len(c) * c.var(axis=0).sum() for c in clusters) == pytest.approx(12_881.05, abs=0.01)


def test_counts_that_do_not_match_are_no_counts(file):
    with pytest.warns(neo.InputWarning, match="may be truncated.*header=True"):
        assert len(neo.read_table(file("9 2\n" + joined(X[:, :2]))).labels) == 7
    with pytest.raises(neo.FileFormatError, match=r"line 1: .*6 rows of 3.*truncated"):
        neo.read_table(file("9 3\n" + joined(X)))
    with pytest.warns(neo.InputWarning, match="not the counts 6 2.*header=True"):
        neo.read_table(file("2 6\n" + joined(X[:, :2])))
    assert len(neo.read_table(file("6 2\n" + joined(X[:, :2])), header=False).labels) == 7
    assert neo.read_graph(file("7 2\n" + joined(KITE.edges))).n_edges == 8


@pytest.mark.filterwarnings("ignore:.*header of counts")
@pytest.mark.parametrize("header", [None, True])
@pytest.mark.parametrize("weight", [(), (2.5,)])
@pytest.mark.parametrize("counts", ["6 7\n", "6\n", "7\n", "6\n7\n", "6 6 7\n", "6 7 1\n", "9 7\n"])
def test_counts_above_edges(saved, counts, weight, header):
    graph = neo.read_graph(saved(counts + joined(e + weight for e in KITE.edges)), header=header)
    assert edges(graph) == dict.fromkeys(edges(KITE), *weight or [1])


MATRICES = {
    "counted": "6\n" + joined(A),
    "pandas without index": pd.DataFrame(A).to_csv(index=False),
    "write.csv": pd.DataFrame(A, range(1, 7), [f"V{j}" for j in range(1, 7)]).to_csv(quoting=2),
    "write.table": '"V1" "V2" "V3" "V4" "V5" "V6"\n'
    + joined([f'"{i}"', *row] for i, row in enumerate(A, 1)),
    "check.names": nx.to_pandas_adjacency(KITE).iloc[:, ::-1].add_prefix("X").to_csv(),
    "named columns": pd.DataFrame(A, columns=list("abcdef")).to_csv(),
    "named rows": pd.DataFrame(A, list("abcdef")).to_csv(),
    "units": ",a,b,c,d,e,f\n" + ",km" * 6 + "\n" + pd.DataFrame(A, list("abcdef")).to_csv(header=0),
}


@pytest.mark.parametrize("name", MATRICES)
def test_matrices_from_pandas_and_r(file, name):
    assert np.array_equal(neo.read_graph(file(MATRICES[name])).adjacency.toarray(), A)


@pytest.mark.parametrize("index", [False, True])
def test_pandas_numbers_the_columns_of_an_edge_list(saved, index):
    for ends in (["ab", "bc", "ca", "cd"], [(5, 6), (6, 7), (7, 5), (7, 8)]):
        frame = pd.DataFrame([(*pair, 1.0 + i) for i, pair in enumerate(ends)])
        graph = neo.read_graph(saved(frame.to_csv(index=index, lineterminator="\n")))
        assert (graph.n_nodes, graph.n_edges, graph.degrees.sum()) == (4, 4, 20)


@pytest.mark.parametrize(
    "text", ["0,1,2\n5,6,1\n6,7,3\n", "0 1 2\n5 6 1\n6 7 3\n", "0,1\n1,2\n2,3\n"]
)
def test_a_first_row_that_may_number_the_columns_is_doubted(file, text):
    with pytest.warns(neo.InputWarning, match="may number the columns.*header=True"):
        assert neo.read_graph(file(text)).n_edges == 3


def test_column_numbers_above_words_or_a_small_matrix_are_a_header(saved):
    for text in ("0,1,2,3\n5,6,1,x\n6,7,3,x\n", "0,1,2\n0,1,0\n1,0,3\n0,3,0\n"):
        assert neo.read_graph(saved(text)).degrees.tolist() == [1, 4, 3]


@pytest.mark.parametrize(
    "name", ["PatientID", "order_id", "Sr. No.", "id_client", "storeid", "Patient"]
)
def test_a_column_of_ids_names_the_rows(file, name):
    path = file(pd.DataFrame(X, pd.Index([9, 4, 70, 12, 5, 8], name=name), list("abc")).to_csv())
    table = neo.read_table(path)
    assert (table.labels, table.features) == ((9, 4, 70, 12, 5, 8), ("a", "b", "c"))
    assert f"column {name!r} is the labels" in repr(table)
    assert neo.read_table(path, names=False).values.shape == (6, 4)


def test_a_feature_that_looks_like_ids_is_doubted(file):
    counted = joined([i, *x] for i, x in enumerate(X))
    rising = "spend account\n" + joined((x[0], 900 + i * i) for i, x in enumerate(X))
    for text in (counted, rising, "shop_id,x\n4,.5\n4,1.5\n7,2\n"):
        with pytest.warns(neo.InputWarning, match="looks like ids.*--names"):
            neo.read_table(file(text))
    assert neo.read_table(file("acid,x\n4,.5\n5,1.5\n7,2\n")).features == ("acid", "x")


ROWS = [(node, 7 + (node > 3)) for node in KITE]
COVERS = {
    "gephi.csv": "Id,Label,timeset,degree,modularity_class,pageranks\n"
    + joined(((v, f"n{v}", "", v % 3, c, v / 7) for v, c in ROWS), ","),
    "scored.tsv": "gene\tscore\tmodule\n" + joined(((v, v / 7, c) for v, c in ROWS), "\t"),
    "unknown.csv": "who,name,team\n" + joined(((v, f"n{v}", c) for v, c in ROWS), ","),
    "flow.txt": joined((v, c, v / 7) for v, c in ROWS[::-1]),
    "map.clu": "# v2\n# node_id module flow\n" + joined((v, c, 0.125) for v, c in ROWS),
    "states.clu": "# state_id module flow node_id\n" + joined((v + 9, c, 0.5, v) for v, c in ROWS),
    "old.clu": "*Vertices 6\n" + joined((v, c, 0.125) for v, c in ROWS),
    "pajek.clu": "% by hand\n*Vertices 6\n" + joined([c] for _, c in ROWS),
    "pajek.txt": "*Partition p\n*Vertices 6\n" + joined([c] for _, c in ROWS),
    "bare.csv": joined(((v, f"n{v}", c) for v, c in ROWS), ","),
    "one-row.csv": joined([[c for _, c in ROWS]], ","),
    "sets.txt": "{1, 2, 3}\nfrozenset({4, 5, 6})\n",
    "lists.txt": "0: [1, 2, 3]\n1: [4, 5, 6]\n",
    "wide.csv": "node,cluster\n１,1\n2,１\n3,1\n4,2\n５,2\n6,2\n",
}


@pytest.mark.parametrize("name", COVERS)
def test_a_cover_has_one_column_of_clusters(saved, name):
    assert sets(neo.read_cover(saved(COVERS[name], name), range(1, 7))) == HALVES


def test_truth_means_the_same_everywhere(file, tmp_path):
    for name, truth in {"gephi.csv": "modularity_class", "map.clu": 2, "flow.txt": 2}.items():
        assert sets(neo.read_cover(file(COVERS[name], name), truth=truth)) == HALVES
    by_name = neo.read_cover(file(COVERS["gephi.csv"]), [f"n{v}" for v in KITE])
    assert by_name.clusters()[0] == ["n1", "n2", "n3"]
    assert "'degree', 'pageranks' are left out" in repr(by_name)
    two = file("id,x,a,b\n1,.5,p,q\n2,.7,p,\n3,.9,r,q\n")
    assert neo.read_table(two, truth=["a", "b"]).truth == neo.read_cover(two, truth=[3, 4])
    assert sets(neo.read_cover(two, truth=["a", "b"])) == [{1, 2}, {1, 3}, {3}]
    np.save(tmp_path / "t.npy", np.c_[X, [0, 0, 1, 1, 0, 1]])
    table = neo.read_table(tmp_path / "t.npy", truth=4, ignore=1)
    assert (table.values.shape, sets(table.truth)) == ((6, 2), [{0, 1, 4}, {2, 3, 5}])


def test_two_columns_that_could_be_the_clusters_are_doubted(file):
    path = file("node,class,group\n" + joined(((v, c, v % 2) for v, c in ROWS), ","))
    with pytest.warns(neo.InputWarning, match="'class' is the clusters, not 'group'.*--truth"):
        assert sets(neo.read_cover(path)) == HALVES


def test_a_cluster_for_each_row_is_doubted(file):
    with pytest.warns(neo.InputWarning, match="a cluster of its own.*--truth"):
        neo.read_cover(file(joined((v, v / 7, f"n{v}") for v in KITE)))


@pytest.mark.parametrize("classes", [[0, 0, 0, 1, 1, 1], [2.0, 2, 2, 5, 5, 5], list("aaabbb")])
def test_a_vector_holds_classes(tmp_path, classes):
    np.save(tmp_path / "c.npy", classes)
    assert sets(neo.read_cover(tmp_path / "c.npy", KITE)) == HALVES
    savemat(tmp_path / "c.mat", {"idx": np.unique(classes, return_inverse=True)[1]})
    assert sets(neo.read_cover(tmp_path / "c.mat", KITE)) == HALVES


GRAPHS = {
    "g.sif": "1 pp 2 3\n2 pd 3\n4 pp 3 5 6\n5 pp 6\n6\n",
    "g.col": "c a kite\np edge 6 7\n" + joined(("e", *e) for e in KITE.edges),
    "g.gr": "p sp 6 14\nc arcs\n" + joined(("a", *e, 1) for e in KITE.to_directed().edges),
    "pace.gr": "p tw 6 7\n" + joined(KITE.edges),
    "g.adjlist": "\n".join(nx.generate_adjlist(KITE)),
    "tags.txt": joined(("e", *e) for e in KITE.edges),
    "arrows.txt": joined((u, "->", v) for u, v in KITE.edges),
    "printed.txt": "".join(f"{e}\n" for e in KITE.edges),
    "wide.txt": joined(KITE.edges).replace("3", "３", 1),
    "g.mtx": "%%MatrixMarket matrix coordinate pattern general\n% 6 6 14\n"
    + joined(KITE.to_directed().edges),
    "d.mtx": "%%MatrixMarket matrix coordinate real symmetric\n6 6 7\n"
    + joined((v, u, "0.1D+01") for u, v in KITE.edges),
    "e.mtx": "%%MatrixMarket matrix coordinate integer symmetric\n6 6 7\n"
    + joined((v, u, "0.1e1") for u, v in KITE.edges),
    "g.gml": "graph [\n"
    + "".join(f"node [ id {v} age NaN size -Inf ]\n" for v in KITE)
    + "".join(f"edge [ source {u} target {v} cost Inf ]\n" for u, v in KITE.edges)
    + "]",
    "g.gexf": "\n".join(nx.generate_gexf(KITE)).replace("1.2draft", "1.3"),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_other_syntaxes_give_the_same_graph(saved, name):
    assert edges(neo.read_graph(saved(GRAPHS[name], name))) == edges(KITE)


def test_sif_under_another_name(file):
    assert edges(neo.read_graph(file(GRAPHS["g.sif"]), read_as="sif")) == edges(KITE)


def test_relations_between_two_kinds_of_node(file):
    text = "tf 1\tpd\tgene a\ntf 1\tpd\tgene b\ntf 2\tpd\tgene b\n"
    for name in ("g.sif", "g.tsv"):
        assert neo.read_graph(file(text, name)).labels == ("tf 1", "gene a", "gene b", "tf 2")
    with pytest.warns(neo.InputWarning, match="relations.*--ends"):
        neo.read_graph(file(text.replace("pd", "likes")))


def test_the_ends_can_be_named(file):
    path = file("when,who,whom\nmay,a,b\njune,b,c\n")
    for ends in (("who", "whom"), ["2", 3]):
        graph = neo.read_graph(path, ends=ends, header=None if ends[1] == "whom" else True)
        assert graph.labels == ("a", "b", "c")
    with pytest.raises(neo.FileFormatError, match="must name two columns"):
        neo.read_graph(path, ends=(2, 2))


@pytest.mark.parametrize("options", [{}, {"data": False}, {"delimiter": ","}, {"delimiter": "\t"}])
@pytest.mark.parametrize(
    "graph", [nx.grid_2d_graph(2, 3), nx.path_graph([("a", 1), ("b", (2, 3))])]
)
def test_tuples_are_single_nodes(graph, options):
    text = "\n".join(nx.generate_edgelist(graph, **options))
    assert edges(neo.read_graph(io.StringIO(text))) == edges(nx.relabel_nodes(graph, str))


def test_two_modes_stay_apart(file):
    konect = neo.read_graph(file("% bip unweighted\n% 3 2 2\n1 1\n1 2\n2 2\n"))
    pajek = neo.read_graph(file("*Vertices 5 2\n*Matrix\n1 1 0\n0 1 1\n"))
    assert edges(konect) == edges(nx.path_graph(["R1", "L1", "R2", "L2"]))
    assert edges(pajek) == edges(nx.path_graph([3, 1, 4, 2, 5]))


def test_graphml_with_defaults_for_all_and_nested_graphs(file):
    text = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
    <key id="w" for="all" attr.name="weight" attr.type="double"><default>4</default></key>
    <graph edgedefault="undirected"><node id="a"/><node id="b"><graph edgedefault="undirected">
    <node id="c"/><node id="d"/><edge source="c" target="d"><data key="w">2</data></edge>
    </graph></node><edge source="a" target="c"/></graph></graphml>"""
    assert edges(neo.read_graph(file(text))) == {frozenset("ac"): 4, frozenset("cd"): 2}


TSP = "NAME: t\nCOMMENT : a: b\nDIMENSION : 6\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n"
TSP += joined((f" {i:03}", *x[:2]) for i, x in enumerate(X, 1))


@pytest.mark.parametrize("end", ["", "EOF\n", " EOF\n\n", "DEMAND_SECTION\n1 0\n"])
def test_tsplib(saved, end):
    table = neo.read_table(saved(TSP + end))
    assert np.array_equal(table.values, X[:, :2])
    assert table.labels == (1, 2, 3, 4, 5, 6)


ARFF = "@relation r\n@attribute x real\n@attribute y real\n@attribute c {a,b} % two\n@data\n"


@pytest.mark.parametrize(
    "rows", ["1  2 a\n3\t4  'b'\n", "1,2,a % ok\n3, 4 b% too\n", "1,2,a,{1}\n3,4,b\n"]
)
def test_dialects_of_arff(saved, rows):
    table = neo.read_table(saved(ARFF + rows))
    assert (table.values.tolist(), sets(table.truth)) == ([[1, 2], [3, 4]], [{0}, {1}])


def test_mekas_declaration_beats_the_names(file):
    head = "".join(f"@attribute {name} {{0,1}}\n" for name in ("p", "q", "target"))
    table = neo.read_table(file(f"@relation 'r: -C 2'\n{head}@data\n1,0,1\n0,1,1\n"))
    assert (table.features, table.truth.k) == (("target",), 2)


def test_parquet(tmp_path):
    path, classes = tmp_path / "t.parquet", pd.Categorical(list("aaabbb"))
    pd.DataFrame(X, range(1, 7), list("xyz")).assign(species=classes).to_parquet(path)
    assert np.array_equal(neo.read_table(path).values, X)
    assert sets(neo.read_table(path).truth) == sets(neo.read_cover(path)) == HALVES
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(neo.FileFormatError, match="truncated"):
        neo.read_table(path)


MTX = "%%MatrixMarket matrix "


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (neo.read_cover, "node,cluster\n" + joined([*ROWS, ("Total", 6)], ","), "line 8: .*totals"),
        (neo.read_cover, "id,a,b\nx,1,0\ny,1,1\nz,0,1\nSum,2,2\n", "line 5: .*totals"),
        (neo.read_cover, "1,0\n1,1\n0,1\n1,0\n3,2\n", "line 5: .*not 0 or 1"),
        (neo.read_cover, "1 2 3 4\n4 5 6 7\nTotal 8\n", "line 3: .*totals"),
        (neo.read_cover, "*Vertices 4\n1\n1\n2\n", "line 4: .*truncated"),
        (neo.read_table, "1.5,2\n#DIV/0!,3\n4,5\n", "line 2: .*#DIV/0!"),
        (neo.read_table, "#REF! 2\n1.5 3\n4 5\n", "line 1: .*#REF!"),
        (neo.read_table, "#VALUE!\n1.5\n4\n", "line 1: .*#VALUE!"),
        (neo.read_cover, "node,cluster\n1,0\n2,#REF!\n3,0\n", "line 3: #REF!"),
        (neo.read_graph, "(0; 0) (1; 0)\n(0; 1) (1; 1)\n", "cut out of brackets"),
        (neo.read_graph, "1: 2 3\n2: 1 3\n3: 1 2\n4: 1 2\n", "'1:' seem cut out"),
        (neo.read_cover, '# path flow name\n1:1 0.5 "a" 1\n2:1 0.5 "b" 2\n', "Infomap's tree"),
        (neo.read_graph, "1,2\n#N/A,3\n2,3\n", "line 2: .*#N/A"),
        (neo.read_graph, MATRICES["units"].replace("km", "ties"), "line 2: .*no column"),
        (neo.read_table, ARFF + "1,2,a,{5}\n", "line 6: instance weights"),
        (neo.read_table, TSP.replace(": 6", ": 7"), "line 11: .*truncated"),
        (neo.read_table, "NAME: m\nDIMENSION: 2\nEDGE_WEIGHT_SECTION\n0 1\n1 0\n", "no NODE_COORD"),
        (neo.read_graph, "p edge 3 5\ne 1 2\ne 2 3\n", "line 1: .*truncated"),
        (neo.read_graph, "p edge 3 2\ne 1 2\ne 2 4\n", "line 3: '4' is not .* 1 to 3"),
        (neo.read_graph, "t # 0\nv 0 1\nv 1 1\ne 0 1 2\n", "gSpan"),
        (neo.read_graph, "digraph g {\na -> b;\n}\n", "Graphviz"),
        (neo.read_table, MTX + "array real symmetric\n3 3\n1\n2\n3\n4\n", "truncated"),
        (neo.read_table, MTX + "array integer general\n1 2\n1\n2.5\n", "line 4: .*2.5|fractions"),
        (neo.read_table, MTX + "array real general\n1 2\n1\n2.5x\n", "line 4: .*2.5x"),
        (neo.read_graph, MTX + "coordinate pattern general\n2 1\n3 1\n", "line 2: .*size"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_is_no_data_is_refused_with_its_line(file, read, text, message):
    with pytest.raises(neo.FileFormatError, match=message):
        read(file(text))


def test_a_part_is_chosen_alike_in_every_container(tmp_path):
    np.savez(tmp_path / "t.npz", one=X, two=2 * X)
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        for name, values in {"one": X, "two": 2 * X}.items():
            pd.DataFrame(values).to_excel(book, sheet_name=name)
    for path in (tmp_path / "t.npz", tmp_path / "t.xlsx"):
        assert np.array_equal(neo.read_table(path, part="two").values, 2 * X)
        for part in (None, "three"):
            with pytest.raises(neo.FileFormatError, match=r"--part.*there are 'one', 'two'"):
                neo.read_table(path, part=part)


def test_dimacs_past_the_limit(file):
    with pytest.raises(neo.TooLargeError, match="line 1: 4,000,000,000 nodes"):
        neo.read_graph(file("p edge 4000000000 1\ne 1 2\n"))


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_matrix_market_agrees_with_scipy(tmp_path, form, symmetry):
    B = X[:3] + {"general": 0, "symmetric": 1, "skew-symmetric": -1}[symmetry] * X[:3].T
    mmwrite(tmp_path / "t.mtx", form(B), symmetry=symmetry)
    assert np.array_equal(neo.read_table(tmp_path / "t.mtx").to_frame(), B)
