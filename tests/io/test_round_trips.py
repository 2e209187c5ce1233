"""What pandas and NetworkX write is read back equal. `test_covers` has what we write."""

import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import neo_opt as neo
from tests.io.views import edges

pytestmark = pytest.mark.filterwarnings("ignore::neo_opt.errors.InputWarning")

WORDS = st.text("abé漢_-7", min_size=1, max_size=3).map("n{}".format)
NODES = st.sampled_from([WORDS, st.integers(2, 10**12)]).flatmap(
    lambda node: st.lists(node, min_size=4, max_size=9, unique=True)
)
WINDOWS = {"encoding": "utf-8-sig", "lineterminator": "\r\n", "sep": ";", "decimal": ","}
FRAMES = {
    "t.csv": pd.DataFrame.to_csv,
    "t.tsv": lambda frame, path, index: frame.to_csv(path, index=index, sep="\t", quoting=2),
    "windows.csv": lambda frame, path, index: frame.to_csv(path, index=index, **WINDOWS),
    "t.parquet": pd.DataFrame.to_parquet,
    "t.xlsx": pd.DataFrame.to_excel,
}
NETWORKS = {
    "g.txt": nx.write_edgelist,
    "weighted.txt": nx.write_weighted_edgelist,
    "g.gml": nx.write_gml,
    "g.graphml": nx.write_graphml,
    "g.gexf": nx.write_gexf,
    "g.net": nx.write_pajek,
    "adjacency.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
}


def read_back(read, name, write):
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder) / name)
        return read(Path(folder) / name)


@settings(max_examples=10)
@given(NODES, st.lists(st.integers(1, 8000), min_size=9, max_size=9), st.booleans())
def test_graphs(nodes, eighths, index):
    graph = nx.cycle_graph(nodes)
    for (u, v), eighth in zip(graph.edges, eighths, strict=False):
        graph[u][v]["weight"] = eighth / 8
    for name, write in NETWORKS.items():
        found = read_back(neo.read_graph, name, lambda path, write=write: write(graph, path))
        assert edges(found) == edges(graph), name
    named = nx.to_pandas_edgelist(graph)
    for frame in (named, named.set_axis(range(3), axis=1))[: 1 + isinstance(nodes[0], str)]:
        for name, write in FRAMES.items():
            found = read_back(
                neo.read_graph, name, lambda p, w=write, f=frame: w(f, p, index=index)
            )
            assert edges(found) == edges(graph), name


@settings(max_examples=10)
@given(NODES, st.data())
def test_tables(names, data):
    shape = len(names), data.draw(st.integers(1, 4))
    values = data.draw(arrays(float, shape, elements=st.integers(-(10**7), 10**7))) / 64
    frame = pd.DataFrame(values, names)
    for headed in (frame, frame.add_prefix("f")):
        for name, write in FRAMES.items():
            table = read_back(
                neo.read_table, name, lambda p, w=write, f=headed: w(f, p, index=True)
            )
            assert np.array_equal(table.values, values), name
            assert list(table.labels) == names, name
