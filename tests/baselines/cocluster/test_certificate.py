from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import neo_opt as neo
from tests.baselines.cocluster import truth
from tests.baselines.cocluster.truth import cases

RNG = np.random.default_rng(0)
TALL = RNG.normal(size=(14, 2)) + 4 * RNG.normal(size=(14, 1))
BLOCKS = np.kron(5 * RNG.normal(size=(3, 3)), np.ones((10, 8))) + RNG.normal(size=(30, 24))
BY_KIND = {
    "rows": (TALL, {"k": 2, "l": 2, "alpha_rows": 0.3}),
    "columns": (TALL.T, {"k": 2, "l": 2, "alpha_cols": 0.3, "weights": [1, 3]}),
    "rank": (BLOCKS, {"k": 3, "l": 3, "beta_rows": 0.04, "beta_cols": 0.05}),
}


@settings(max_examples=30)
@given(cases(longest=5, most_clusters=2))
def test_the_strongest_bound_is_below_brute_force(case):
    options = {"weights": case.weights, "restarts": 1, "bound": neo.BranchAndCut(work=0.2)}
    both = neo.cocluster(case.X, *case.arguments(), **options)
    proven = both.certificate.verify(case.X, weights=case.weights)
    assert proven == pytest.approx(both.lower_bound, abs=1e-9)
    assert proven <= truth.optimum(*case) + 1e-12


@pytest.mark.parametrize("kind", ["rows", "columns"])
def test_a_side_alone_closes_the_gap_if_the_other_has_a_cluster_each(kind):
    X, options = BY_KIND[kind]
    both = neo.cocluster(X, **options, bound=neo.BranchAndCut(enumeration=False))
    assert both.lower_bound == pytest.approx(both.objective, rel=1e-5)
    assert neo.cocluster(X, **options, restarts=1, bound=False).lower_bound == 0


@pytest.mark.parametrize("kind", BY_KIND)
def test_it_survives_a_file_and_rejects_what_it_does_not_prove(kind, tmp_path):
    X, options = BY_KIND[kind]
    both, weights = neo.cocluster(X, **options, restarts=2), options.get("weights")
    neo.save(both, tmp_path / "both.npz")
    certificate = neo.load(tmp_path / "both.npz").certificate
    assert certificate.kind == kind
    for form in (X, sparse.csr_array(X)):
        assert certificate.verify(form, weights=weights) == pytest.approx(both.lower_bound)
    n, k, total, covered = certificate.row_budgets
    for wrong, data in [
        (replace(certificate, lower_bound=1.01 * both.lower_bound), X),
        (replace(certificate, lower_bound=np.nan), X),
        (replace(certificate, kind="other"), X),
        (replace(certificate, row_budgets=(n, k, total)), X),
        (replace(certificate, row_budgets=(n, 0, total, covered)), X),
        (certificate, 2 * X),
        (certificate, X[:, :-1]),
    ]:
        with pytest.raises(neo.CertificateError):
            wrong.verify(data, weights=weights)


def test_a_side_proves_nothing_once_the_other_may_have_outliers():
    X, options = BY_KIND["rows"]
    certificate = neo.cocluster(X, **options, restarts=1).certificate
    with pytest.raises(neo.CertificateError, match="these budgets"):
        replace(certificate, column_budgets=(2, 1, 1, 1)).verify(X)


def test_a_graph_is_verified_as_it_was_given():
    graph = nx.davis_southern_women_graph()
    both = neo.cocluster(graph, 2, 3, alpha_rows=0.1, restarts=1)
    assert 0 < both.certificate.verify(graph) <= both.objective


def test_a_bad_bound_is_named():
    with pytest.raises(neo.InputError, match="bound must be"):
        neo.cocluster(TALL, 2, 2, bound="sdp")
