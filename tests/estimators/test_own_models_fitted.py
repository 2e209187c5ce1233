"""Loads, shares and the further objectives in the estimator."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_validate

import neo_opt as neo
from tests.truth import FURTHER_KINDS, tiny

FRAME = pd.DataFrame({"x": [0.0, 1, 2, 10, 11, 12]}, list("abcdef"))
DEMAND = pd.Series([3, 3, 3, 1, 1, 1], FRAME.index)
EXACT = {"bound": neo.Enumeration(), "effort": 0.01, "random_state": 0}


def test_values_come_with_the_fit_and_are_matched_as_weights_are():
    model = neo.NEOKMeans(2, load=(None, 7), **EXACT)
    for X, values in [
        (FRAME, DEMAND[::-1]),
        (FRAME, DEMAND.to_dict()),
        (FRAME.to_numpy(), DEMAND),
        (FRAME, DEMAND.tolist()),
    ]:
        fitted = clone(model).fit(X, sample_load=values)
        assert sorted(DEMAND.to_numpy() @ fitted.memberships_) == [6, 6]
        assert fitted.objective_ == pytest.approx(0.5 + 62.75)


def test_each_column_has_its_limits_and_folds_take_their_rows():
    groups = pd.DataFrame({"left": FRAME.x < 5, "even": FRAME.x % 2 == 0})
    model = neo.NEOKMeans(2, share=[(0.1, 0.9), (None, 0.8)], max_weighted_jaccard=0.5, **EXACT)
    stated = model.fit(FRAME, sample_group=groups[::-1]).result_.problem.constraints
    assert [x.values.tolist() for x in stated.shares] == groups.T.to_numpy().tolist()
    assert [x[1:] for x in stated.shares] == [(0.1, 0.9), (-np.inf, 0.8)]
    assert stated.max_weighted_jaccard == 0.5
    folds = [(np.array([0, 1, 3, 4]), np.array([2, 5]))]
    model.set_params(share=(0.5, 0.5))
    fits = cross_validate(
        model, FRAME, cv=folds, params={"sample_group": groups[["left"]]}, return_estimator=True
    )
    assert fits["estimator"][0].objective_ == pytest.approx(100)


@pytest.mark.parametrize("kind", [*FURTHER_KINDS, "ratio_association"])
def test_each_objective_is_fitted_to_its_optimum(kind):
    case = tiny(5, kind)
    problem, is_form = case.problem, kind == "quadratic"
    model = neo.NEOKMeans(
        problem.k, alpha=problem.alpha, beta=problem.beta, objective=kind, **EXACT
    )
    given = {"sample_weight": case.weights, "sample_cost": case.costs} if is_form else {}
    model.set_params(kernel="precomputed" if is_form else "adjacency").fit(case.data, **given)
    assert model.objective_ == pytest.approx(case.optimum())
    is_in = model.labels_ >= 0
    assert model.memberships_[is_in, model.labels_[is_in]].all()
    if is_form:
        with pytest.raises(neo.InputError, match="places no new points"):
            pickle.loads(pickle.dumps(model)).predict(case.data)


@pytest.mark.parametrize("kind", ["ratio_association", "ratio_cut", "modularity_density"])
def test_a_new_node_joins_the_clique_that_it_links_to(kind):
    graph = nx.barbell_graph(4, 0)
    model = neo.NEOKMeans(2, kernel="adjacency", objective=kind, **EXACT).fit(graph)
    new = [[1, 1, 0, 0, 0, 0, 0, 1], [1, 0, 0, 0, 0, 1, 1, 0], [0] * 8]
    assert model.predict(new).tolist() == [model.labels_[0], model.labels_[7], -1]
    assert model.predict(nx.to_numpy_array(graph)).tolist() == model.labels_.tolist()


@pytest.mark.parametrize(
    ("parameters", "given", "cause"),
    [
        ({"load": (0, 7)}, {}, "need each other"),
        ({}, {"sample_group": DEMAND > 1}, "need each other"),
        ({"load": (DEMAND, 0, 7)}, {"sample_load": DEMAND}, "values themselves go to fit"),
        ({"load": [(0, 7), (0, 8)]}, {"sample_load": DEMAND}, "each of the 1 column"),
        ({"load": (0, 7)}, {"sample_load": DEMAND[1:]}, "none for the row 'a'"),
        ({"objective": "ratio_cut"}, {}, 'needs kernel="adjacency"'),
        ({"objective": "cut"}, {}, "objective must be"),
        ({}, {"sample_cost": DEMAND}, 'needs objective="quadratic"'),
    ],
)
def test_bad_arguments_are_named(parameters, given, cause):
    with pytest.raises(neo.InputError, match=cause):
        neo.NEOKMeans(2, **parameters).fit(FRAME, **given)
