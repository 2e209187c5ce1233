"""Large files take faster paths, which must agree with the plain one, errors included."""

import io
import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neo_opt as neo
from neo_opt.io.formats import delimited
from neo_opt.io.formats.interning import Names
from neo_opt.io.formats.scanning import scan, stops
from tests.io.views import edges

PATHS = {
    "lines": {"SMALL_BYTES": 10**9},
    "pandas": {"SMALL_BYTES": 0, "PIECE_BYTES": 500},
    "compiled": {"SMALL_BYTES": 0, "PIECE_BYTES": 500, "HUGE_BYTES": 0},
}


def by_each_path(read, text):
    outcomes = {}
    for path, sizes in PATHS.items():
        with mock.patch.multiple(delimited, **sizes), warnings.catch_warnings():
            warnings.simplefilter("ignore", neo.InputWarning)
            try:
                outcomes[path] = read(io.StringIO(text))
            except neo.FileFormatError as error:
                outcomes[path] = str(error)
    return outcomes


def labels_and_edges(source):
    graph = neo.read_graph(source)
    return tuple(graph.labels), edges(graph)


def chain(pattern, late=""):
    """So many edges that a `late` line is past those from which the layout is told."""
    rows = [pattern.format(3 * i, 3 * i + 3, i % 7 + 1) for i in range(200)]
    return "\n".join([*rows[:150], *[late] * bool(late), *rows[150:], ""])


@pytest.mark.parametrize(
    "pattern",
    [
        *("{} {}", "{}\t{}\r", "{},{},{}.25", "{};{};{},5", " {}  {} ", "{}, {}", "{},{},"),
        *("n{}\tn{}", '"a {}","a {}",{}', "{:04} {:04}", "{}.0 {}.0", "-1{} -1{}", "n{} {} {}"),
        *(
            "é {},é {}",
            '"n{}","n{}"',
            "{},{},Undirected",
            "n{},n{},{}.5\r",
            "n{}, n{} ",
            "{}000000000000 {}000000000000",
        ),
    ],
)
def test_regular_files(pattern):
    found = by_each_path(labels_and_edges, chain(pattern.replace("{}000", "1{}000")))
    assert len(found["lines"][1]) == 200
    assert found["lines"] == found["pandas"] == found["compiled"]


CELLS = st.sampled_from(
    [
        *("6", "7", "007", "+7", "-7", "7.0", "7.5", "1e3", "x", "NA", "", " ", '"6"', "True"),
        *("#", "6 # why", "inf", "é", "2147483648", str(2**63), str(2**64), "1_0", "6\r"),
        *("n3", '"n3"', '"n', 'n"', "% n"),
    ]
)


@settings(max_examples=120)
@given(
    st.lists(CELLS, min_size=1, max_size=4),
    st.sampled_from(" \t,"),
    st.sampled_from(["{}_{}", "{}_{}_{}.5", "n{}_n{}", "n{}_n{}_{}", '"n{}"_n{}_x{}']),
)
def test_any_odd_line_far_down(cells, separator, pattern):
    text = chain(pattern.replace("_", separator), separator.join(cells))
    found = by_each_path(labels_and_edges, text)
    assert found["lines"] == found["pandas"] == found["compiled"]


@pytest.mark.parametrize("pattern", ["{} {} {}", "n{} n{} {}"])
def test_an_error_has_its_line(pattern):
    found = by_each_path(labels_and_edges, "# one\n\n" + chain(pattern, "4 5 -1"))
    assert all("line 153: the edge" in message for message in found.values())


def test_names_in_any_columns_and_no_last_newline():
    text = "target,source,kind\n" + chain("n{},n{},k{}").rstrip()
    found = by_each_path(labels_and_edges, text)
    assert found["lines"] == found["pandas"] == found["compiled"]
    for table in by_each_path(neo.read_table, "name,x,class\n" + chain("n{},{},k{}")).values():
        assert (table.labels[-1], table.values[-1, 0], table.truth.k) == ("n597", 600, 7)


def test_many_names_are_told_apart_though_some_share_a_hash():
    words = [f"{i * 2654435761 % 2**40:x}" for i in range(200_000)] * 2
    text = np.frombuffer("\n".join([*words, ""]).encode(), np.uint8)
    (numbers,), names = scan(text, ",", [str]), Names(stops(","), len(text))
    for part in np.array_split(numbers, 9):
        names.number(text, part)
    hashes = names.slots[names.slots[:, 2] > 0, 0]
    assert len(np.unique(hashes)) < len(hashes)
    assert numbers.tolist() == list(range(200_000)) * 2
    assert names.text().split() == words[:200_000]


def test_points_keep_every_digit():
    points, text = np.random.default_rng(0).normal(size=(150, 3)), io.StringIO()
    np.savetxt(text, points, fmt="%.17g", delimiter=",")
    for table in by_each_path(neo.read_table, text.getvalue()).values():
        assert np.array_equal(table.values, points)


@given(st.lists(st.tuples(st.integers(0, 2**31 - 2), st.floats(1e-3, 1e9)), min_size=1))
def test_the_scanner_agrees_with_python(rows):
    text = "".join(f"{node},{weight:.19f}\n" for node, weight in rows)
    nodes, weights = scan(np.frombuffer(text.encode(), np.uint8), ",", [int, float])
    assert nodes.tolist() == [node for node, _ in rows]
    assert weights == pytest.approx([weight for _, weight in rows], rel=1e-15)
