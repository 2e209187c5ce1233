"""A pickle that release 0.1.0 wrote. Never make it again.

It holds fitted estimators, each with its input and the memberships that it then predicted, and a
relaxation.
"""

import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

import neo_opt as neo

PATH = Path(__file__).with_name("release_0_1.pickle.xz")


@pytest.fixture(scope="module")
def saved():
    return pickle.loads(lzma.decompress(PATH.read_bytes()))


@pytest.mark.parametrize("name", ["points", "kernel", "graph", "blocks"])
def test_an_estimator_predicts_as_it_did(saved, name):
    model, X, predicted = saved["fits"][name]
    for restored in (model, pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(restored.predict_memberships(X), predicted)
    assert clone(model).get_params().keys() == type(model)().get_params().keys()
    assert "objective" in repr(model.result_)


@pytest.mark.parametrize("name", ["points", "kernel", "graph"])
def test_its_result_has_its_objective_and_verifies(saved, name):
    result = saved["fits"][name][0].result_
    assert result.problem.objective(result.cover) == pytest.approx(result.objective)
    certificate = result.certificate
    assert certificate.verify(result.problem) == pytest.approx(certificate.lower_bound)


def test_a_relaxation_rounds(saved):
    relaxed = saved["relaxation"]
    assert isinstance(relaxed, neo.Relaxation)
    assert relaxed.problem.is_feasible(relaxed.round())


def test_the_package_need_not_be_imported_first():
    script = "import pickle; pickle.loads(b'cneo_opt.methods.cocluster.result\\nCoclustering\\n.')"
    subprocess.run([sys.executable, "-c", script], check=True)
