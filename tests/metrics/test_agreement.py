import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy
from sklearn.metrics import fbeta_score

import neo_opt as neo
from neo_opt.metrics import agreement, f_score, nmi

FORMS = ("mcdaid", "lancichinetti")


def random_pair(seed):
    """Two related 0/1 matrices, in which no cluster is empty or holds everything."""
    rng = np.random.default_rng(seed)
    n, k, l = rng.integers(10, 60), rng.integers(1, 6), rng.integers(1, 6)
    first = rng.random((n, k)) < rng.uniform(0, 0.9, k) ** 2
    second = first[:, rng.integers(k, size=l)] ^ (rng.random((n, l)) < rng.uniform(0, 0.5))
    for matrix in (first, second):
        matrix[rng.integers(1, n, matrix.shape[1]), np.arange(matrix.shape[1])] = True
        matrix[0] = False
    return first, second


pairs = st.integers(0, 10**6).map(random_pair)


def lancichinetti(first, second):
    """Appendix B of Lancichinetti, Fortunato and Kertész (2009), pair by pair."""

    def h(event):
        return -event.mean() * np.log(event.mean()) if event.any() else 0.0

    def unknown(x, others):
        joints = [
            h(x & y) + h(~x & ~y) + h(x & ~y) + h(~x & y) - entropy([y.sum(), (~y).sum()])
            for y in others.T
            if h(x & y) + h(~x & ~y) > h(x & ~y) + h(~x & y)
        ]
        own = entropy([x.sum(), (~x).sum()])
        return min(joints, default=own) / own

    halves = [np.mean([unknown(x, b) for x in a.T]) for a, b in ((first, second), (second, first))]
    return 1 - np.mean(halves)


@given(pairs, st.sampled_from([0.5, 1, 2]))
def test_f_scores_are_means_of_best_matches(pair, beta):
    found, truth = pair
    table = np.array([[fbeta_score(t, f, beta=beta) for t in truth.T[:2]] for f in found.T[:3]])
    found, truth = found[:, :3], truth[:, :2]
    assert f_score(found, truth, beta=beta) == pytest.approx(table.max(axis=0).mean())
    assert f_score(found, truth, beta=beta, average="found") == pytest.approx(table.max(1).mean())


def test_clusters_that_are_empty_or_hold_everything_are_left_out():
    truth = neo.Cover.from_clusters(["abc", "d", ""])
    found = neo.Cover.from_clusters(["abcd", "", "a"])
    assert f_score(found, truth) == pytest.approx((1 / 2 + 0) / 2)
    assert f_score(found, truth, average="found") == pytest.approx(1 / 2)
    assert f_score(found, truth, keep_whole=True) == pytest.approx((6 / 7 + 2 / 5) / 2)
    assert f_score(found, found) == 1


@given(pairs)
def test_mcdaids_form_agrees_with_networkit(pair):
    nk = pytest.importorskip("networkit")

    def convert(matrix):
        cover = nk.Cover(len(matrix))
        cover.setUpperBound(matrix.shape[1])
        for node, cluster in np.argwhere(matrix).tolist():
            cover.addToSubset(cluster, node)
        return cover

    measure = nk.community.OverlappingNMIDistance(nk.community.Normalization.MAX)
    distance = measure.getDissimilarity(nk.Graph(len(pair[0])), *map(convert, pair))
    assert nmi(*pair) == pytest.approx(1 - distance, abs=1e-9)


@given(pairs)
def test_lancichinettis_form_agrees_with_its_definition(pair):
    assert nmi(*pair, form="lancichinetti") == pytest.approx(lancichinetti(*pair), abs=1e-9)


def test_lancichinettis_form_lets_disjoint_clusters_match():
    first, second = np.arange(100)[:, None] < 1, np.arange(100)[:, None] >= 30
    assert nmi(first, second, form="lancichinetti") == pytest.approx(lancichinetti(first, second))
    assert nmi(first, second, form="lancichinetti") > nmi(first, second) == 0


@given(pairs, st.sampled_from(FORMS))
def test_nmi_is_symmetric_and_blind_to_order(pair, form):
    first, second = pair
    shuffled = neo.Cover(second[::-1, ::-1], range(len(second))[::-1])
    assert 0 <= nmi(first, second, form=form) <= 1
    assert nmi(shuffled, neo.Cover(first), form=form) == pytest.approx(nmi(*pair, form=form))
    assert nmi(shuffled, neo.Cover(second), form=form) == pytest.approx(1)


@pytest.mark.parametrize("form", FORMS)
def test_covers_over_different_points_are_matched_by_label(form):
    first, second = neo.Cover.from_clusters(["abc", "de"]), neo.Cover.from_clusters(["fed", "ba"])
    spelled = [cover.reindex("abcdef").matrix for cover in (first, second)]
    assert 0 < nmi(first, second, form=form) == pytest.approx(nmi(*spelled, form=form))
    assert nmi(first, neo.Cover.from_clusters([]), form=form) == 0
    assert nmi(np.ones((4, 1)), np.ones((4, 2)), form=form) == 1


def test_batches_change_nothing(monkeypatch):
    def scores():
        return [(f_score(*p), nmi(*p), nmi(*p, form=FORMS[1])) for p in map(random_pair, range(8))]

    whole = scores()
    monkeypatch.setattr(agreement, "_PAIRS", 2)
    assert scores() == whole


def test_covers_that_share_no_label_are_warned_of():
    with pytest.warns(neo.InputWarning, match="the likes of 1 and the other of '1'"):
        f_score(neo.Cover.from_clusters([[1, 2]]), neo.Cover.from_clusters([["1", "2"]]))


@pytest.mark.parametrize(
    ("score", "message"),
    [
        (lambda: f_score(np.eye(3), np.zeros((3, 1))), "truth has no cluster"),
        (lambda: f_score(np.eye(3), np.eye(3), average="both"), "average must be one of"),
        (lambda: f_score(np.eye(3), np.eye(3), beta=-1), "beta must be a number"),
        (lambda: nmi(np.eye(3), np.eye(4)), "matched by position"),
        (lambda: nmi([["a", "b"], ["c"]], np.eye(3)), "Cover.from_clusters"),
    ],
)
def test_bad_input_is_named(score, message):
    with pytest.raises(neo.InputError, match=message):
        score()
