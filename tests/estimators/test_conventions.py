import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import neo_opt as neo

X, TRUTH = neo.datasets.gaussian(120, 0.1, 0.025, centres=5 * np.eye(3))
ESTIMATORS = [
    neo.NEOKMeans(3, alpha=0.1, beta=0.025, effort=0.05, random_state=0),
    neo.NEOCoclustering(3, alpha_rows=0.1, beta_rows=0.025, restarts=2, random_state=0),
]


def expected_failures(estimator):
    if isinstance(estimator, neo.NEOKMeans):
        return {}
    reason = "repeating a row changes the random starts, and so the local optimum, as for KMeans"
    return {
        f"check_sample_weight_equivalence_on_{form}_data": reason for form in ("dense", "sparse")
    }


@pytest.mark.filterwarnings("ignore:.*of weight 0 stay unassigned")
@parametrize_with_checks(
    [neo.NEOKMeans(3, effort=0.02), neo.NEOCoclustering(restarts=1)],
    expected_failed_checks=expected_failures,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_pipeline_clone_and_pickle(estimator):
    pipeline = make_pipeline(StandardScaler(), clone(estimator))
    labels = pipeline.fit_predict(X)
    assert neo.metrics.f_score(pipeline[-1].memberships_, TRUTH) > 0.9
    restored = pickle.loads(pickle.dumps(pipeline))
    np.testing.assert_array_equal(restored.predict(X), labels)
    assert restored[-1].result_.objective == pipeline[-1].objective_
    np.testing.assert_array_equal(clone(pipeline).fit_predict(X), labels)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(("scoring", "grid"), [(None, [2, 3]), ("adjusted_rand_score", [2, 3, 6])])
def test_grid_search_finds_the_number_of_clusters(estimator, scoring, grid):
    folds = KFold(2, shuffle=True, random_state=0)
    search = GridSearchCV(estimator, {"n_clusters": grid}, scoring=scoring, cv=folds)
    assert search.fit(X, np.arange(120) // 39).best_params_ == {"n_clusters": 3}


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_frame_may_repeat_its_index_and_keeps_its_feature_names(estimator):
    frame = pd.DataFrame(X, [0] * 120, list("abc"))
    model = clone(estimator).fit(frame)
    assert model.feature_names_in_.tolist() == list("abc")
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame[list("cba")])


@pytest.mark.parametrize("state", [np.random.RandomState, np.random.default_rng, np.int64])
def test_every_kind_of_random_state_repeats(state):
    fits = [neo.NEOCoclustering(6, restarts=1, random_state=state(1)).fit(X) for _ in range(2)]
    np.testing.assert_array_equal(fits[0].labels_, fits[1].labels_)


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (lambda: neo.NEOKMeans(121).fit(X), "n_clusters must be an integer from 1 to 120"),
        (lambda: neo.NEOKMeans(kernel="rbf").fit(X), "kernel must be one of"),
        (lambda: neo.NEOKMeans(kernel="precomputed").fit(X), "must be square"),
        (lambda: neo.NEOKMeans(1).fit([[0, 1], [2, np.nan]]), "row 1, column 1"),
        (lambda: neo.NEOKMeans().fit(X, sample_weight=[1]), "sample_weight must have shape"),
        (lambda: neo.NEOKMeans(2, kernel="adjacency").fit(1 - np.eye(2), None, [1, 1]), "weight"),
        (lambda: neo.NEOCoclustering(2, 4).fit(X), "n_column_clusters must be .* from 1 to 3"),
    ],
)
def test_bad_input_is_named(fit, message):
    with pytest.raises(neo.InputError, match=message):
        fit()
