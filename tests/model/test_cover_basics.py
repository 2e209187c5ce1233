import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo

U = np.array([[1, 0, 1, 0], [1, 1, 1, 0], [0, 0, 0, 0], [0, 1, 0, 0]])


def test_a_cover_worked_by_hand():
    cover = neo.Cover(U, "abcd")
    assert cover.clusters() == [["a", "b"], ["b", "d"], ["a", "b"], []]
    assert (cover.outliers(), cover.overlaps()) == (["c"], ["a", "b"])
    assert (cover.sizes.tolist(), cover.counts.tolist()) == ([2, 2, 2, 0], [2, 3, 0, 1])
    assert (cover.n, cover.k, cover.n_distinct, cover.matrix.dtype) == (4, 4, 2, bool)


@pytest.mark.parametrize(
    "convert", [np.ndarray.tolist, np.bool_, np.float32, sparse.csc_matrix, pd.DataFrame]
)
def test_every_form_gives_the_same_cover(convert):
    assert neo.Cover(convert(U)) == neo.Cover(U) != neo.Cover(U, "abcd")


def test_an_explicit_zero_is_no_membership_and_stays_in_the_callers_matrix():
    matrix = sparse.csr_array(([0, 1], [0, 1], [0, 2]))
    assert (neo.Cover(matrix).clusters(), matrix.nnz) == ([[], [0]], 2)


labels = st.one_of(st.integers(), st.text(max_size=2), st.tuples(st.integers(0, 2)))


@given(st.lists(st.lists(labels, max_size=5), max_size=4))
def test_clusters_survive_a_change_of_order(clusters):
    cover = neo.Cover.from_clusters(clusters)
    moved = cover.reindex(("a newcomer", *cover.labels[::-1]))
    assert list(map(set, moved.clusters())) == list(map(set, clusters))
    assert moved.reindex(cover.labels) == cover


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: neo.Cover([[0, 1], [2, 3]]), "only 0 and 1; found 2"),
        (lambda: neo.Cover([[np.nan]]), "found nan"),
        (lambda: neo.Cover([0, 1, 1]), "n × k"),
        (lambda: neo.Cover([["a"], ["b", "c"]]), "from_clusters"),
        (lambda: neo.Cover(U, "abc"), "3 labels for 4 rows"),
        (lambda: neo.Cover(U, "abca"), "'a' names more than one row"),
        (lambda: neo.Cover(U, "abcd").reindex("abc"), "holds 'd'"),
    ],
)
def test_bad_covers_are_named(make, message):
    with pytest.raises(neo.InputError, match=message):
        make()
