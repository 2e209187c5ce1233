"""A file that could be an edge list, an adjacency matrix or points."""

import contextlib
import io
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import neo_opt as neo
from neo_opt.io.contents import read
from neo_opt.io.options import GRAPH_KINDS, TABLE_KINDS, Options
from neo_opt.io.source import Source

KARATE = nx.karate_club_graph()
POINTS = np.random.default_rng(0).normal(size=(30, 2))


def text(values, **options):
    return pd.DataFrame(values).to_csv(**{"index": False, "header": False} | options)


def kind(content, **options):
    source = Source.open(io.StringIO(content), Options(**options))
    return read(source, GRAPH_KINDS + TABLE_KINDS).kind


CLEAR = {
    "pairs": (text(KARATE.edges), "edges"),
    "weighted pairs": (text(nx.to_pandas_edgelist(KARATE)), "edges"),
    "pairs under any header": (text(KARATE.edges, header=["p", "q"]), "edges"),
    "names": (text(nx.les_miserables_graph().edges), "edges"),
    "a triangle": ("1 2 1\n2 3 1\n3 1 1\n", "edges"),
    "a matrix": (text(nx.to_numpy_array(KARATE)), "adjacency"),
    "a matrix with sides": (nx.to_pandas_adjacency(KARATE).to_csv(), "adjacency"),
    "fractions": (text(POINTS), "points"),
    "square fractions": (text(POINTS.reshape(-1, 6)[:6]), "points"),
    "negative integers": (text((10 * POINTS).astype(int)), "points"),
    "coordinates": (text(KARATE.edges, header=["x", "y"]), "points"),
    "named rows": ("a,1,2\nb,3,4\nc,5,6\nd,7,8\n", "points"),
    "ratings": ("user,item,rating\n1,1,5\n1,2,3\n2,1,4\n", "triples"),
}
AMBIGUOUS = {
    "a kernel": (text(POINTS @ POINTS.T), "kernel"),
    "distances": (text(abs(POINTS[:, :1] - POINTS[:, 0])), "adjacency"),
    "pixels": (text((abs(POINTS) * 1000).astype(int)), "points"),
}


@pytest.mark.parametrize("name", CLEAR)
def test_the_rule(name):
    content, expected = CLEAR[name]
    assert kind(content) == expected


def test_one_option_overrules_it():
    assert kind(CLEAR["pairs"][0], read_as="points") == "points"
    assert kind(CLEAR["coordinates"][0], read_as="edges") == "edges"


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_where_no_rule_is_safe_the_error_names_the_option(name):
    content, meant = AMBIGUOUS[name]
    with pytest.raises(neo.FileFormatError, match=f"--read-as {meant}"):
        kind(content)
    assert kind(content, read_as=meant) == meant


def test_points_are_not_taken_for_a_graph():
    with pytest.raises(neo.FileFormatError, match=r"no edge list.*fractions"):
        neo.read_graph(io.StringIO(text(POINTS)))


OPENINGS = [
    *("", "source,target\n", "node,cluster\n", "name;x;class\n", "3 2\n", "*Vertices 3\n*Edges\n"),
    *("@relation r\n@attribute a real\n@attribute b {0,1}\n@data\n", "graph [ ", '{"clusters": '),
    "%%MatrixMarket matrix coordinate real general\n3 3 2\n",
]
TOKENS = [*"0123 \t,;\n\n\n\"'#%{}[]|aé²-?", "1.5", "1e999", "1 2\n", "2,3\n", "NA", "\r", "9" * 25]


@settings(max_examples=300)
@example("", "2a\r{;\n0")
@given(st.sampled_from(OPENINGS), st.lists(st.sampled_from(TOKENS), max_size=25).map("".join))
def test_any_text_is_read_or_refused_by_an_error_of_ours(opening, rest):
    readers = [neo.read_graph, neo.read_table, neo.read_cover]
    for reader in [*readers, lambda source: neo.read_graph(source, read_as="metis")]:
        with warnings.catch_warnings(), contextlib.suppress(neo.InputError):
            warnings.simplefilter("ignore", neo.InputWarning)
            assert reader(io.StringIO(opening + rest)) is not None
    with warnings.catch_warnings(), contextlib.suppress(neo.InputError):
        warnings.simplefilter("ignore", neo.InputWarning)
        assert kind(opening + rest)
