import itertools
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import sparse
from scipy.spatial.distance import cdist, pdist
from sklearn.decomposition import PCA

import neo_opt as neo
from neo_opt.plot._style import COLOURS
from tests.truth import KINDS, tiny

U = np.array([[1, 0, 0], [0, 0, 1], [1, 1, 1], [0, 0, 0], [0, 1, 1]])
PLACES = np.array([[0.0, 0], [1, 0], [2, 5], [3, 1], [4, 2]])


def places(ax, *kinds):
    return np.vstack([each.get_offsets() for each in ax.collections if each.get_gid() in kinds])


def painted(ax):
    """The clusters whose colours are drawn at each place."""
    seen = {}
    for each in ax.collections:
        if each.get_gid() in ("members", "overlaps"):
            for place, face in zip(each.get_offsets(), each.get_facecolors(), strict=True):
                if face[3]:
                    seen.setdefault(tuple(place), set()).add(COLOURS.index(to_hex(face)))
    return seen


def caves(k):
    cover = np.repeat(np.eye(k), 8, axis=0)
    cover[::8] += np.roll(cover[::8], -1, axis=1)
    return nx.connected_caveman_graph(k, 8), cover


@pytest.mark.parametrize("kind", ["points", "positions", "named positions"])
def test_each_point_shows_its_clusters_and_outliers_are_crossed(ax, kind):
    if kind == "points":
        neo.plot.points(PLACES, U, ax=ax)
    else:
        given = PLACES if kind == "positions" else dict(reversed(list(enumerate(PLACES))))
        neo.plot.graph(nx.path_graph(5), U, positions=given, ax=ax)
    assert painted(ax) == {(0, 0): {0}, (1, 0): {2}, (2, 5): {0, 1, 2}, (4, 2): {1, 2}}
    assert places(ax, "outliers").tolist() == [[3, 1]]
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["cluster 0", "cluster 1", "cluster 2", "overlap", "outlier"]


def test_a_frame_is_matched_by_label(ax):
    frame = pd.DataFrame(PLACES, list("abcde"), ["height", "width"])
    neo.plot.points(frame, neo.Cover.from_clusters([["e"], ["b"]]), ax=ax)
    assert painted(ax) == {(4, 2): {0}, (1, 0): {1}}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("height", "width")


@pytest.mark.parametrize("k", [2, 32])
def test_a_graph_is_readable(ax, k):
    neo.plot.graph(*caves(k), ax=ax)
    ax.figure.draw_without_rendering()
    seen = painted(ax)
    dots = np.array([place for place, held in seen.items() if len(held) == 1])
    clusters = np.array([min(seen[tuple(place)]) for place in dots])
    assert len(seen) == 8 * k
    middles = [dots[clusters == c].mean(axis=0) for c in range(k)]
    assert np.mean(cdist(dots, middles).argmin(axis=1) == clusters) > 0.95
    diameter = np.sqrt(ax.collections[1].get_sizes().max())
    assert diameter > 4
    assert pdist(ax.transData.transform(list(seen))).min() * 72 / ax.figure.dpi > 0.8 * diameter
    assert ax.figure.bbox.contains(*ax.get_legend().get_window_extent().max)


def test_numbers_do_not_hide_each_other_and_copies_share_one(ax):
    X = np.random.default_rng(0).normal(size=(90, 2)) * [1, 1000]
    neo.plot.points(X, np.repeat(np.eye(30), 3, axis=0)[:, [*range(30), 0, 0]], ax=ax)
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.texts] == ["0 ×3", *map(str, range(1, 30))]
    boxes = [Text.get_window_extent(text) for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_the_seed_fixes_the_layout(ax):
    drawn = []
    for seed in (1, 1, 2):
        ax.clear()
        drawn.append(painted(neo.plot.graph(*caves(2), seed=seed, ax=ax)))
    assert drawn[0] == drawn[1] != drawn[2]


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
def test_many_columns_are_projected_as_by_pca(ax, convert):
    X = np.random.default_rng(0).normal(size=(60, 20)) * 0.7 ** np.arange(20) + 5
    neo.plot.points(convert(X), np.ones((60, 1)), ax=ax)
    np.testing.assert_allclose(abs(places(ax, "members")), abs(PCA(2).fit_transform(X)), atol=1e-6)


@pytest.mark.parametrize("X", [np.ones((12, 5)), np.ones((12, 2)), np.eye(12, 1), np.ones((1, 3))])
@pytest.mark.parametrize("fill", [np.eye, lambda n: np.zeros((n, 9))])
def test_degenerate_points_are_drawn(ax, X, fill):
    neo.plot.points(X, fill(len(X)), ax=ax).figure.draw_without_rendering()
    assert np.isfinite(places(ax, "members", "outliers")).sum() == 2 * len(X)


@pytest.mark.parametrize(
    "graph", [nx.path_graph(2), nx.star_graph(20), nx.Graph({0: [1], 2: [3], 4: []})]
)
def test_degenerate_graphs_are_drawn(ax, graph):
    neo.plot.graph(graph, np.ones((len(graph), 1)), ax=ax)
    assert pdist(places(ax, "members")).min() > 0.5


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_is_drawn_on_its_own_data(ax, kind):
    result = neo.iterate(tiny(3, kind).problem)
    assert neo.plot.clusters(result, ax=ax) is ax
    expected = [np.flatnonzero(row).tolist() for row in result.cover.matrix.toarray() if row.any()]
    assert sorted(map(sorted, painted(ax).values())) == sorted(expected)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: neo.plot.points(PLACES, U[:4]), "4 rows on one side and 5"),
        (lambda: neo.plot.graph(nx.path_graph(5), U, positions={0: (0, 0)}), "the node 1"),
        (lambda: neo.plot.graph(nx.path_graph(5), U, positions=U), r"shape \(5, 2\)"),
        (lambda: neo.plot.graph(neo.datasets.noisy_cycle(25_001), U), "at most 25,000 nodes"),
        (lambda: neo.plot.clusters(neo.Cover(U)), "draws a Result, not a Cover"),
    ],
)
def test_bad_input_is_named(draw, message):
    with pytest.raises(neo.InputError, match=message):
        draw()


@pytest.mark.filterwarnings("ignore:2 isolated")
@pytest.mark.parametrize(("beta", "words"), [(0, ["isolated"]), (0.1, ["outlier", "isolated"])])
def test_isolated_nodes_are_no_outliers(beta, words):
    graph = nx.barbell_graph(5, 0)
    graph.add_nodes_from("ab")
    result = neo.iterate(neo.Problem.from_graph(graph, 2, -beta, beta))
    assert f"; {10 * beta:.0f} in none, 2 isolated" in repr(result)
    ax = neo.plot.clusters(result)
    assert [text.get_text() for text in ax.get_legend().get_texts()][2:] == words
    marks = {marks.get_gid(): len(marks.get_offsets()) for marks in ax.collections}
    assert (marks["outliers"], marks["isolated"]) == (10 * beta, 2)


@pytest.mark.parametrize("size", [(3.3, 2.8), (7.6, 5.6)])
@pytest.mark.parametrize("kind", ["names", "numbers", "points"])
def test_no_label_hides_a_node_or_another_label(size, kind):
    ax = Figure(size, layout="constrained").add_subplot()
    graph, cover = caves(4 if kind == "names" else 12)
    if kind == "points":
        X = (
            np.random.default_rng(0).normal(size=(96, 2))
            + np.divmod(cover.argmax(1), 4)[0][:, None]
        )
        neo.plot.points(X, cover, ax=ax)
    else:
        neo.plot.graph(graph, cover, ax=ax)
    ax.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in ax.texts]
    nodes = ax.transData.transform(places(ax, "members", "overlaps"))
    assert len(boxes) == (32 if kind == "names" else 12)
    assert not any(box.count_contains(nodes) for box in boxes)
    assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in itertools.combinations(boxes, 2))
    legend = ax.get_legend().get_window_extent()
    assert not legend.overlaps(ax.bbox)
    assert ax.figure.bbox.count_contains(legend.corners()) == 4


def test_isolated_nodes_stand_close_below_the_others(ax):
    graph, cover = caves(3)
    graph.add_nodes_from(range(24, 30))
    neo.plot.graph(graph, np.pad(cover, ((0, 6), (0, 0))), ax=ax)
    linked, isolated = places(ax, "members", "overlaps"), places(ax, "isolated")
    assert (
        linked[:, 1].min() - 3 < isolated[:, 1].min() <= isolated[:, 1].max() < linked[:, 1].min()
    )


@pytest.mark.parametrize("kind", ["points", "graph", "clusters"])
def test_a_pool_shows_its_best_cover_and_rings_what_varies(ax, kind):
    frame = pd.DataFrame(PLACES, list("abcde"))
    clusters = [["a", "b"], ["c", "d"]], [["a", "b", "c"], ["d"]]  # e is always an outlier
    pool = SimpleNamespace(
        problem=neo.Problem.from_points(frame, 2, -0.2, 0.2),
        covers=[neo.Cover.from_clusters(each, list("abcde")) for each in clusters],
        cores=lambda: [["a", "b"], ["d"]],
    )
    if kind == "graph":
        neo.plot.graph(nx.path_graph("edcba"), pool, positions=PLACES[::-1], ax=ax)
    else:
        getattr(neo.plot, kind)(*[frame[::-1]] * (kind == "points"), pool, ax=ax)
    assert painted(ax) == {(0, 0): {0}, (1, 0): {0}, (2, 5): {1}, (3, 1): {1}}
    assert places(ax, "loose").tolist() == [[2, 5]]
    assert ax.get_legend().get_texts()[-1].get_text() == "in no core: varies"
    pool.covers = []
    with pytest.raises(neo.InputError, match="the pool has no cover"):
        neo.plot.clusters(pool)


@pytest.mark.parametrize("kind", ["ratio_cut", "modularity_density", "adjacency", "laplacian"])
def test_other_objectives_are_drawn_with_their_clusters_apart(ax, kind):
    graph, members = nx.ring_of_cliques(3, 8), np.repeat(np.eye(3), 8, axis=0)
    A = nx.to_numpy_array(graph, range(24))
    if Q := {"adjacency": [A], "laplacian": [A - np.diag(A.sum(axis=1))]}.get(kind):
        problem = neo.Problem.from_quadratic(*Q, 3)
    else:
        problem = neo.Problem.from_graph(A, 3, objective=kind)
    figures = problem.objective(members), problem.floor, neo.Status.CONVERGED
    neo.plot.clusters(neo.Result(problem, neo.Cover(members), *figures), ax=ax)
    dots = places(ax, "members")
    nearest = cdist(dots, dots.reshape(3, 8, 2).mean(axis=1)).argmin(axis=1)
    assert nearest.tolist() == members.argmax(axis=1).tolist()
