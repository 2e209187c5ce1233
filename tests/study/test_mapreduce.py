"""The rounds of ego-splitting against the method on one machine, on Dask's local scheduler."""

from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neo_opt as neo
from neo_opt.baselines.ego_splitting.parallel_potts import BATCHES, batch
from neo_opt.graph.rows import Rows
from tests.study.cases import edge_frame, sets_of

dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")

SHORT = neo.ParallelPotts(max_sweeps=3)


@pytest.fixture(autouse=True)
def _in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def split(pairs, *arguments, partitions=2, **options):
    frame = pairs if isinstance(pairs, pd.DataFrame) else pd.DataFrame(pairs, columns=["u", "v"])
    edges = dd.from_pandas(frame.reset_index(drop=True), npartitions=partitions)
    return neo.ego_split_dask(edges, *arguments, **options)


@pytest.mark.parametrize(
    ("local", "overall", "most", "shards"),
    [
        ("potts", neo.ParallelPotts(), None, 1),
        ("potts", SHORT, 12, 3),
        ("components", "components", 9, 4),
        (neo.ParallelPotts(0.3), neo.ParallelPotts(0.02, 4), 2000, 2),
        (lambda net: np.diff(net.indptr) % 2, "components", None, 2),
    ],
)
@pytest.mark.filterwarnings("ignore:.*isolated")
def test_the_clusters_are_those_of_one_machine(local, overall, most, shards):
    graph, _ = neo.datasets.overlapping_clusters(300, 40, 0.04, 0.6)
    options = {"max_neighbours": most, "seed": 3}
    expected = sets_of(neo.ego_split(graph, local, overall, **options))
    table = split(edge_frame(graph), local, overall, shards=shards, **options)
    assert sets_of(table) == expected != []
    assert table.npartitions == shards
    assert table.compute()["cluster"].unique().tolist() == list(range(len(expected)))


@settings(max_examples=15)
@given(
    st.lists(st.lists(st.integers(0, 9), min_size=2, max_size=2, unique=True), min_size=1),
    st.sampled_from([neo.ParallelPotts(max_sweeps=1), "components"]),
    st.integers(1, 4),
    st.sampled_from([None, 1, 3]),
)
def test_also_with_repeats_and_empty_shards(pairs, overall, shards, most):
    graph = nx.empty_graph(np.unique(pairs).tolist())
    graph.add_edges_from(pairs)
    expected = neo.ego_split(graph, "potts", overall, max_neighbours=most)
    found = split(pairs, "potts", overall, shards=shards, max_neighbours=most)
    assert sets_of(found) == sets_of(expected)


@pytest.mark.parametrize(
    "names",
    [
        ["007", "7", "NA", "São Paulo", "z"],
        np.array([1, 5, 2**63, 2**63 + 1, 2**64 - 1], np.uint64),
        [-(2**62), -1, 0, 2**53 + 1, 2**53 + 2],
    ],
)
def test_a_bow_tie_keeps_its_labels(names):
    a, b, c, d, e = names
    pairs = [(a, b), (b, c), (c, a), (c, d), (d, e), (e, c), (b, a)]
    assert sets_of(split(pairs, "components", "components")) == [[a, b, c], [c, d, e]]


def test_min_size_can_leave_nothing():
    table = split([("a", "b")], "potts", "components", min_size=3).compute()
    assert (list(table.columns), len(table)) == (["node", "cluster"], 0)


def test_a_long_path_takes_few_steps(monkeypatch):
    from neo_opt.baselines.ego_splitting.mapreduce.rounds import Rounds

    kept, keep = [], Rounds.persist
    monkeypatch.setattr(Rounds, "persist", lambda *given: kept.append(0) or keep(*given))
    order = np.random.default_rng(0).permutation(5000)
    pairs = np.column_stack([order[:-1], order[1:]])
    table = split(pairs, lambda net: np.zeros(net.shape[0]), "components")
    assert sets_of(table) == [list(range(5000))]
    assert len(kept) < 50


def test_no_task_holds_much_of_the_graph():
    from dask.callbacks import Callback
    from dask.sizeof import sizeof

    def largest_task(shards):
        sizes = []

        def weigh(key, result, graph, state, worker):
            inputs = [state["cache"].get(other) for other in state["dependencies"][key]]
            sizes.append(sum(map(sizeof, [result, *inputs])))

        def before(key, graph, state):
            weigh(key, None, graph, state, None)

        with Callback(pretask=before, posttask=weigh):
            split(frame, "potts", neo.ParallelPotts(max_sweeps=1), partitions=shards)
        return max(sizes)

    frame = edge_frame(neo.datasets.overlapping_clusters(3000, 300, 0.01, 0.3)[0])
    assert largest_task(6) < largest_task(1) / 4


def test_what_is_changed_is_warned_of():
    frame = pd.DataFrame({"u": [1, 2, 2], "v": [2, 2, 3], "weight": [1, 2, 3]})
    with pytest.warns(neo.InputWarning) as caught:
        found = sets_of(split(frame, "components", "components"))
    assert found == [[1, 2], [2, 3]]
    assert [str(warning.message) for warning in caught] == [
        "only the columns 'u' and 'v' are read, and every edge counts 1",
        "dropped 1 self-loop(s)",
    ]


@pytest.mark.parametrize(
    ("pairs", "options", "message"),
    [
        ([(1, 1)], {}, "no edges but self-loops"),
        (pd.DataFrame({"u": [], "v": []}), {}, "no edges"),
        (pd.DataFrame({"u": [1]}), {}, "two columns"),
        ([(1, 2), (2, None)], {}, "'v' is empty in row 1"),
        ([(1, "a")], {}, "one type of label"),
        ([(1, 2**63)], {}, "one type of label"),
        ([(1, 2)], {"global_partitioner": "potts"}, "ParallelPotts"),
        ([(1, 2)], {"shards": 0}, "shards"),
        ([(1, 2)], {"executor": 4}, "executor"),
    ],
)
def test_mistakes_are_named(pairs, options, message):
    with pytest.raises(neo.InputError, match=message):
        split(pairs, **options)


def test_a_graph_in_memory_is_sent_to_ego_split():
    with pytest.raises(neo.InputError, match="use ego_split"):
        neo.ego_split_dask(nx.path_graph(3))


def parts_of(graph, potts):
    rows = Rows.of(neo.Graph.of(graph).adjacency)
    return potts.parts(rows, np.array([0, len(graph)]), 7)


def test_parallel_potts_finds_cliques_in_a_ring():
    part = parts_of(nx.ring_of_cliques(30, 6), neo.ParallelPotts()).reshape(30, 6)
    assert (part == part[:, :1]).all()
    assert len(set(part[:, 0])) == 30


def test_a_part_that_too_many_joined_at_once_shrinks_again():
    # A leaf gains 1 from the hub and loses 0.1 for each other leaf, so 11 leaves break even.
    assert max(Counter(parts_of(nx.star_graph(2000), neo.ParallelPotts())).values()) <= 12


def test_a_sweep_moves_each_waiting_node_once():
    waiting = np.arange(1000) % 3 > 0
    batches = [batch(waiting, 5, BATCHES + step) for step in range(BATCHES)]
    assert sorted(np.concatenate(batches)) == np.flatnonzero(waiting).tolist()
    assert min(map(len, batches)) > 120
