import bz2
import gzip
import io
import lzma
import unicodedata
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo_opt as neo
from tests.io.views import edges

KARATE = nx.Graph(nx.karate_club_graph().edges)
CITIES = nx.Graph()
CITIES.add_weighted_edges_from(
    [
        ("São Paulo", "New York", 1.5),
        ("New York", "Zürich", 2.25),
        ("Zürich", "NA", 1234.5),
        ("NA", "007", 4.0),
        ("007", "São Paulo", 0.125),
        ("Zürich", "São Paulo", 7.0),
    ]
)
CSV = nx.to_pandas_edgelist(CITIES).to_csv(index=False, lineterminator="\n")
CONTINENTAL = CSV.replace(",", ";").replace(".", ",")


def lines(pattern):
    return "".join(pattern.format(u, v) + "\n" for u, v in KARATE.edges)


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in members.items():
            archive.writestr(f"folder/{name}.txt", text)
    return packed.getvalue()


@pytest.mark.parametrize("separator", [" ", "   ", "\t", ",", ", ", ";", "|"])
@pytest.mark.parametrize("above", ["", "# a, b\n% c\n", "source_target\n", "Links\n\nego_alter\n"])
def test_separators_comments_titles_and_headers(file, separator, above):
    text = (above + lines("{}_{}")).replace("_", separator)
    graph = neo.read_graph(file(text))
    assert edges(graph) == edges(KARATE)
    assert list(graph.labels) == list(range(34))


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(lines("{0} {1}\n{1} {0}"), id="both directions"),
        pytest.param(lines("{} {}") * 2, id="repeated"),
        pytest.param(lines("{} {} friend"), id="a column of words"),
        pytest.param(lines("{}\tknows\t{}"), id="a relation between the ends"),
        pytest.param(lines("{} {} 1 1262304000"), id="KONECT"),
        pytest.param(lines("{} {} {{}}"), id="NetworkX"),
        pytest.param(lines("{} {} # a remark"), id="remarks"),
        pytest.param(lines("  {}\t{} \n\n% more"), id="margins"),
        pytest.param(lines('"{}","{}",'), id="quotes and a last comma"),
        pytest.param(lines("{:.18e} {:.18e}"), id="savetxt"),
        pytest.param(lines("{},{}.0"), id="one column of floats"),
        pytest.param("Id,Type,Target,Source\n" + lines("7,Undirected,{},{}"), id="Gephi"),
        pytest.param("sep=;\n" + lines("{};{}") + ";\n;\n", id="Excel"),
        pytest.param("# Nodes: 34 Edges: 156\n" + lines("{}\t{}"), id="SNAP, halved"),
        pytest.param(nx.to_pandas_edgelist(KARATE).to_csv(), id="pandas with its index"),
    ],
)
def test_ways_of_listing_give_the_same_graph(file, text):
    assert edges(neo.read_graph(file(text))) == edges(KARATE)


@pytest.mark.parametrize(
    ("name", "content"),
    {
        "utf8.csv": CSV,
        "bom.csv": CSV.encode("utf-8-sig"),
        "utf16.txt": CSV.replace(",", "\t").encode("utf-16"),
        "unmarked-utf16.csv": CSV.encode("utf-16-be"),
        "windows.csv": CSV.replace("\n", "\r\n").encode("cp1252"),
        "mac.csv": unicodedata.normalize("NFD", CSV).replace("\n", "\r"),
        "blank-lines.csv": "\n" + CSV.replace("\n", "\n \n"),
        "unended.csv": CSV.rstrip(),
        "title.csv": "Flights in 2020,,\n,,\n" + CSV,
        "decimal-commas.csv": CONTINENTAL,
        "thousands-points.csv": CONTINENTAL.replace("1234", "1.234"),
        "thousands-spaces.csv": CONTINENTAL.replace("1234", "1\xa0234"),
        "quoted-commas.csv": nx.to_pandas_edgelist(CITIES).to_csv(index=False, decimal=","),
        "quoted-names.txt": nx.to_pandas_edgelist(CITIES).to_csv(index=False, sep=" "),
        "headless.csv": CSV.partition("\n")[2],
        "EDGES.CSV.GZ": gzip.compress(CSV.encode(), mtime=0),
        "edges.csv.bz2": bz2.compress(CSV.encode()),
        "edges.csv.xz": lzma.compress(CSV.encode()),
        "edges.zip": zipped(edges=CSV, README="Flights"),
        "packed-but-not-named-so": gzip.compress(CSV.encode(), mtime=0),
    }.items(),
    ids=lambda value: value if len(value) < 30 else "",
)
def test_ways_of_saving_give_the_same_graph(file, name, content):
    assert edges(neo.read_graph(file(content, name))) == edges(CITIES)


def test_workbooks_and_open_files(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame(["Notes"]).to_excel(book, sheet_name="About", index=False, header=False)
        nx.to_pandas_edgelist(CITIES).to_excel(book, startrow=2, startcol=1, index=False)
    for source in (tmp_path / "book.xlsx", io.StringIO(CSV), io.BytesIO(CSV.encode())):
        assert edges(neo.read_graph(source)) == edges(CITIES)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("30 1\n1 500\n500 -4\n", (-4, 1, 30, 500)),
        (f"1 {2**64 + 1}\n1 {2**64}\n", (1, 2**64, 2**64 + 1)),
        ("007 7\n7 07\n", ("007", "7", "07")),
        ("NA null\nnull nan\nnan NA\n", ("NA", "null", "nan")),
        ('a,"b, c"\n"b, c","say ""x"""\n"#d",a\n', ("a", "b, c", 'say "x"', "#d")),
    ],
)
def test_labels_are_kept(file, text, labels):
    assert tuple(neo.read_graph(file(text)).labels) == labels


def test_options_overrule_the_rules(file):
    path = file(zipped(one="a,b,km,fare\nx,y,2,5\ny,z,3,7\n", two="1 2\n"), "both.zip")
    for weight, total in {"fare": 12, 3: 5, False: 2}.items():
        assert neo.read_graph(path, part="one.txt", weight=weight).degrees.sum() == 2 * total
    assert neo.read_graph(file("from to\na b\n"), header=False).n_edges == 2
    assert neo.read_graph(file("1 2\n3 4\n"), header=True).labels == (3, 4)
    cyrillic = file("Омск Тула\nТула Орёл\n".encode("cp1251"))
    assert neo.read_graph(cyrillic, encoding="cp1251").labels == ("Омск", "Тула", "Орёл")


def test_read_edges_keeps_directions_and_loops(file):
    links = neo.io.read_edges(file("a b\nb c\nc c\n"))
    assert links.directed
    assert links.adjacency(symmetric=False).toarray().tolist() == [[0, 1, 0], [0, 0, 1], [0, 0, 1]]
    assert not neo.io.read_edges(file("# Undirected graph\na b\nb c\n")).directed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n2 2\n2 3\n", "dropped 1 self-loop"),
        ("1 2 1\n2 3 1\n1 2 5\n5 1 1\n", r"conflicting weights, first \(1, 2\)"),
        ("# Directed graph\n1 2\n2 3\n", "symmetrised"),
        ("1 2\n2 1\n2 3\n3 4\n", "symmetrised"),
        ("1 2 1\n2 3 0\n3 4 2\n4 1 1\n", "weight 0.*line 2"),
        ("from,to,km\n1,2,3\n2,3,4\n", "column 'km' is not used"),
        (lines("{} {} 1262304000"), "looks like times"),
        ("34 78\n" + lines("{} {}"), r"line 1, \(34, 78\), was taken for a header"),
        ("from,to\nx,y\n#python,x\n", "line 3 was taken for a comment"),
        ("Anna,Bert\nBert,Cleo\nCleo,anna\n", "'Anna' and 'anna' are two nodes"),
        (lines("{} {}") + "3 NaN\n", "numbers but for 'NaN'"),
        ("Омск Тула\nТула Орёл\n".encode("cp1251"), "read as Windows-1252"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_doubt_is_warned_of_once(file, content, message):
    with pytest.warns(neo.InputWarning, match=message) as caught:
        neo.read_graph(file(content))
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("# only a comment\n", "no data"),
        ("source,target\n", "no data"),
        ("1 1\n2 2\n", "no edges but self-loops"),
        ("1\n2\n3\n", "two ends"),
        (lines("{} {}") + "33", "line 79: 1 field.*truncated"),
        ("1 2\n2 3 4\n" + lines("{} {}"), "line 2: 3 field"),
        ("# Nodes: 34 Edges: 900\n" + lines("{} {}"), "line 79: .*truncated.* 78 of the 900"),
        ("a,b\nb,c\n,c\nc,d\n", "line 3: column 1 has an empty cell"),
        ('a,b\nb,"c\nc,d\n', "line 2: a quote"),
        (CSV.replace("2.25", "-2"), r"line \d: the edge \('New York', 'Zürich'\).*'-2'"),
        (CSV.replace("2.25", "NaN"), "weight 'NaN'"),
        (CSV.replace("2.25", "inf"), "weight 'inf'"),
        ("from,to,weight\na,b,high\nb,c,low\n", "line 2.*weight 'high'"),
        (CSV.encode() + "Köln,NA,1\n".encode("cp1252"), "line 8: .*encoding"),
        (gzip.compress(lines("{} {}").encode())[:-20], "truncated or damaged"),
        (zipped(edges=CSV)[:-30], "truncated or damaged"),
        (zipped(one=CSV, two=CSV), "choose one of .*--part"),
        (b"1 2\n\x00\x01\x02", "line 2: the file is not text"),
        ("<!DOCTYPE html><html>", "a web page"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (b"\x80\x04\x95", "a pickle"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_bad_file_is_named_with_its_fault(file, content, message):
    with pytest.raises(neo.FileFormatError, match=rf"data\.txt.*{message}"):
        neo.read_graph(file(content))


def test_what_is_no_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such file"):
        neo.read_graph(tmp_path / "absent.txt")
    with pytest.raises(neo.InputError, match="cannot be read"):
        neo.read_graph(tmp_path)
    with pytest.raises(neo.InputError, match="expected a path"):
        neo.read_graph(np.eye(2))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped(edges=data)])
def test_a_file_past_the_limit_is_refused_packed_or_not(file, monkeypatch, pack):
    monkeypatch.setattr("neo_opt.io.source.MAX_BYTES", 1000)
    with pytest.raises(neo.TooLargeError, match="limit of 1,000"):
        neo.read_graph(file(pack(b"1 2\n" * 300)))


NAMES = st.text("abé漢 ,;\t|\"'#%=0", min_size=1, max_size=3).map(lambda name: f"{name}x".strip())


@pytest.mark.filterwarnings("ignore:.*are two nodes")
@given(st.lists(NAMES, min_size=3, max_size=8, unique=True), st.sampled_from(",;\t"))
def test_any_names_that_pandas_quotes_are_read_back(names, separator):
    ring = nx.cycle_graph(names)
    text = nx.to_pandas_edgelist(ring).to_csv(sep=separator, index=False, quoting=1)
    assert edges(neo.read_graph(io.StringIO(text))) == edges(ring)
