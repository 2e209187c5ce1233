"""The compiled scan and numbering must agree with the plain ways, errors included."""

import io
import warnings
from contextlib import ExitStack
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neo_opt as neo
from neo_opt.io import cells, numbering
from tests.io.views import edges

PATHS = {
    "lines": {},
    "pieces": {"rows.PIECE_BYTES": 500},
    "compiled": {"rows.PIECE_BYTES": 200, "cells.MANY_CELLS": 0},
}


def by_each_path(read, text):
    outcomes = {}
    for path, patches in PATHS.items():
        with ExitStack() as stack, warnings.catch_warnings():
            for name, value in patches.items():
                stack.enter_context(mock.patch(f"neo_opt.io.{name}", value))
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
    assert found["lines"] == found["pieces"] == found["compiled"]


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
    assert found["lines"] == found["pieces"] == found["compiled"]


@pytest.mark.parametrize("pattern", ["{} {} {}", "n{} n{} {}"])
def test_an_error_has_its_line(pattern):
    found = by_each_path(labels_and_edges, "# one\n\n" + chain(pattern, "4 5 -1"))
    assert all("line 153: the edge" in message for message in found.values())


def test_names_in_any_columns_and_no_last_newline():
    text = "target,source,kind\n" + chain("n{},n{},k{}").rstrip()
    found = by_each_path(labels_and_edges, text)
    assert found["lines"] == found["pieces"] == found["compiled"]
    for table in by_each_path(neo.read_table, "name,x,class\n" + chain("n{},{},k{}")).values():
        assert (table.labels[-1], table.values[-1, 0], table.truth.k) == ("n597", 600, 7)


@pytest.mark.parametrize("prefix", ["", "a name of several words "])
def test_many_names_are_numbered_in_order(prefix):
    words = [f"{prefix}{i * 2654435761 % 2**32:x}" for i in range(50_000)]
    codes, distinct = numbering.coded([cells.column(words * 2)])
    assert codes.tolist() == [list(range(50_000)) * 2]
    assert distinct.to_pylist() == words
    assert numbering.coded([cells.column(words)[7:]])[1].to_pylist() == words[7:]


def test_long_names_that_share_a_key_are_told_apart(monkeypatch):
    monkeypatch.setattr(numbering, "_keys", lambda offsets, words, keys: keys.fill(1) or 11)
    monkeypatch.setattr(cells, "MANY_CELLS", 0)
    for names in (("a long name", "short"), ("short", "a long name")):
        assert cells.numbered([cells.column(names)])[1] == names


def test_points_keep_every_digit():
    points, text = np.random.default_rng(0).normal(size=(150, 3)), io.StringIO()
    np.savetxt(text, points, fmt="%.17g", delimiter=",")
    for table in by_each_path(neo.read_table, text.getvalue()).values():
        assert np.array_equal(table.values, points)
