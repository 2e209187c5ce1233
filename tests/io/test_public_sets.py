"""Public files, as their authors saved them, read to their known sizes."""

import warnings

import numpy as np
import pytest
from scipy import sparse

import neo_opt as neo
from benchmarks import data
from tests.io.views import edges

# Nodes and edges; those of the largest component, if it is smaller; and self-loops.
GRAPHS = {
    "dolphins/dolphins.gml": (62, 159),
    "dolphins/dolphins_with_groups.gml": (62, 159),
    "lesmis/lesmis.gml": (77, 254),
    "lesmis/lesmis_weight_attr.gml": (77, 254),
    "karate/karate.gml": (34, 78),
    "football/football.gml": (115, 613),
    "polbooks/polbooks.gml": (105, 441),
    "ego-facebook/0.edges": (333, 2519, 324, 2514),
    "ego-facebook/1912.edges.gz": (747, 30025, 744, 30023),
    "ego-facebook/facebook_combined.txt.gz": (4039, 88234),
    "ca-HepPh/ca-HepPh.txt.gz": (12008, 118489, 11204, 117619, 32),
    "ca-AstroPh/ca-AstroPh.txt.gz": (18772, 198050, 17903, 196972, 60),
    "ca-HepTh/ca-HepTh.txt.gz": (9877, 25973, 8638, 24806, 25),
    "ca-CondMat/ca-CondMat.txt.gz": (23133, 93439, 21363, 91286, 58),
    "ca-GrQc/ca-GrQc.txt.gz": (5242, 14484, 4158, 13422, 12),
    "email-Eu-core/email-Eu-core.txt": (1005, 16064, 986, 16064, 642),
    "com-dblp/com-dblp.ungraph.txt.gz": (317080, 1049866),
    "formats/dolphins.mtx": (62, 159),
    "formats/chesapeake.mtx": (39, 170),
    "formats/karate.graph": (34, 78),
    "formats/lesmis.graph": (77, 254),
    "formats/dolphins.net": (62, 159),
    "formats/netscience.net": (1589, 2742, 379, 914),
    "formats/got-network.graphml": (107, 352),
    "formats/netscience-cc.mat": (379, 914),
    "formats/dolphins_adj.mat": (62, 159),
}
# Nodes, edges, communities and overlapping nodes.
LFR = {
    "lfr/N1000_k10_mu0.1_on100_om2_seed1": (1000, 4857, 59, 100),
    "lfr/N1000_k10_mu0.1_on100_om2_seed2": (1000, 4774, 58, 100),
    "lfr/N1000_k10_mu0.3_on100_om2_seed1": (1000, 4873, 59, 100),
    "lfr/N1000_k10_mu0.3_on100_om2_seed2": (1000, 4812, 58, 100),
    "lfr/N1000_k25_mu0.01_on500_om3_seed1": (1000, 12559, 61, 500),
    "lfr/N1000_k25_mu0.01_on500_om3_seed2": (1000, 12477, 61, 500),
    "lfr/N5000_k20_mu0.1_on1500_om2_seed1": (5000, 48619, 126, 1500),
    "lfr/N5000_k20_mu0.1_on1500_om2_seed2": (5000, 48558, 134, 1500),
    "lfr/N5000_k20_mu0.1_on1500_om4_seed1": (5000, 48562, 185, 1500),
    "lfr/N5000_k20_mu0.1_on1500_om4_seed2": (5000, 48506, 196, 1500),
    "lfr-third-party/UW_N1100_Om3_On220_1": (1100, 11111, 57, 220),
    "lfr-third-party/UW_N700_Om2_On140_1": (700, 7063, 28, 140),
    "lfr-third-party/W_N700_Om3_On140_1": (700, 6996, 33, 140),
}
# Clusters, distinct clusters, covered nodes and overlapping nodes.
COVERS = {
    "ego-facebook/0.circles": (24, 24, 286, 39),
    "ego-facebook/1912.circles": (46, 44, 710, 261),
    "com-dblp/com-dblp.top5000.cmty.txt.gz": (5000, 4961, 93432, 13897),
    "com-dblp/com-dblp.all.cmty.txt.gz": (13477, 13423, 260998, 110806),
    "email-Eu-core/email-Eu-core-department-labels.txt": (42, 42, 1005, 0),
    "karate/karate.clusters": (2, 2, 34, 0),
    "dolphins/dolphins_with_groups.gml": (2, 2, 62, 0),
    "football/football.gml": (12, 12, 115, 0),
    "polbooks/polbooks.gml": (3, 3, 105, 0),
}
# Rows, features and labels.
TABLES = {
    "synth2/synth2.mat": (1000, 2, 2),
    "yeast/yeast.arff.gz": (2417, 103, 14),
    "emotions/emotions.arff.gz": (593, 72, 6),
    "scene/scene-train.arff.gz": (1211, 294, 6),
    "scene/scene-test.arff.gz": (1196, 294, 6),
    "formats/medical.arff": (978, 1449, 45),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_graphs(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        graph = neo.read_graph(data.path(name))
    sizes, largest = GRAPHS[name], graph.largest_component()
    assert (graph.n_nodes, graph.n_edges) == sizes[:2]
    assert (largest.n_nodes, largest.n_edges) == (sizes[2:4] or sizes)
    messages = [str(warning.message) for warning in caught]
    assert messages[:1] == [f"dropped {loops} self-loop(s)" for loops in sizes[4:]]
    assert any("symmetrised" in message for message in messages) == name.startswith("email")


@pytest.mark.parametrize("folder", LFR)
def test_lfr_benchmarks(folder):
    graph = neo.read_graph(next(data.path(folder).glob("network.dat*")), weight=False)
    truth = neo.read_cover(data.path(f"{folder}/community.dat"), graph.labels)
    assert (graph.n_nodes, graph.n_edges, truth.k, len(truth.overlaps())) == LFR[folder]


def test_sixteen_pairs_of_the_weighted_benchmark_weigh_nothing_either_way():
    path = data.path("lfr-third-party/W_N700_Om3_On140_1/network.dat.gz")
    with pytest.warns(neo.InputWarning) as caught:
        graph = neo.read_graph(path)
    assert "689 line(s) have the weight 0" in str(caught[0].message)
    assert graph.is_weighted
    assert graph.n_edges == 6996 - 16


@pytest.mark.parametrize("name", COVERS)
def test_covers(name):
    cover = neo.read_cover(data.path(name))
    covered = np.count_nonzero(cover.counts)
    assert (cover.k, cover.n_distinct, covered, len(cover.overlaps())) == COVERS[name]


@pytest.mark.parametrize("name", TABLES)
def test_tables(name):
    table = neo.read_table(data.path(name))
    assert (*table.values.shape, table.truth.k) == TABLES[name]
    assert sparse.issparse(table.values) == ("medical" in name)


def test_arff_agrees_with_scipy():
    table, (values, truth) = neo.read_table(data.path("yeast/yeast.arff.gz")), data.table("yeast")
    assert np.array_equal(table.values, values)
    assert table.truth == truth
    assert truth.counts.mean() == pytest.approx(4.237, abs=5e-4)


def test_movielens_is_read_from_its_archive():
    table = neo.read_table(data.path("movielens/ml-latest-small.zip"))
    assert (*table.values.shape, table.values.nnz) == (718, 8915, 100234)


def test_weights_under_either_name():
    names = "lesmis/lesmis.gml", "lesmis/lesmis_weight_attr.gml", "formats/lesmis.graph"
    value, weight, metis = (neo.read_graph(data.path(name)) for name in names)
    assert edges(value) == edges(weight)
    assert value.degrees.sum() == metis.degrees.sum() == 2 * 820
