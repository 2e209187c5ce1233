"""Files that release 0.1.0 saved. Every later release must read them: never make them again.

The graph, the relaxation, the result and the exact result are of NetworkX's Florentine families,
with k = 2, α = 0.2 and β = 0.1. The problems, certificate and co-clustering are of `POINTS`.
The other kinds of certificate are of the problems in `BY_KIND`.
"""

import json
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import neo_opt as neo
from neo_opt.archive import describe
from neo_opt.cli import main
from tests.io.views import edges

FOLDER = Path(__file__).parent / "version_1"
FAMILIES = nx.florentine_families_graph()
POINTS = np.array([[i * i % 7, 3 * i % 5, i // 4] for i in range(12)], dtype=float)
BY_KIND = {
    "trivial": lambda: neo.Problem.from_kernel(POINTS @ POINTS.T, 2, 0.25),
    "gram": lambda: neo.Problem.from_points(POINTS, 2, 0.25, 0.1, weights=np.arange(1, 13)),
    "randomized": lambda: neo.Problem.from_graph(nx.hypercube_graph(10), 2, 0.1, 0.01),
}


def load(kind):
    return neo.load(FOLDER / f"{kind}.npz")


def assert_within(old, new):
    """A later release may write further fields."""
    if isinstance(old, dict):
        for name in old:
            assert_within(old[name], new[name])
    else:
        assert new == old


@pytest.mark.parametrize("kind", ["problem", "result", "relaxation", "certificate", "coclustering"])
def test_nothing_is_lost(tmp_path, kind):
    path = FOLDER / f"{kind}.npz"
    assert describe(path) == {"kind": kind, "version": 1, "package_version": "0.1.0"}
    neo.save(load(kind), tmp_path / "again.npz")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "again.npz") as new:
        assert_within(*(json.loads(file.read("neo-opt.json"))["content"] for file in (old, new)))
    with np.load(path) as old, np.load(tmp_path / "again.npz") as new:
        for name in set(old) - {"neo-opt.json"}:
            np.testing.assert_array_equal(new[name], old[name])


def test_the_result_verifies(capsys):
    result = load("result")
    assert edges(result.problem.graph) == edges(FAMILIES)
    cuts = [nx.cut_size(FAMILIES, c) / nx.volume(FAMILIES, c) for c in result.cover.clusters()]
    assert result.objective == pytest.approx(sum(cuts) - 2)
    assert result.settings["seed"] == 7
    assert -2 < result.lower_bound < result.objective
    assert main(["verify", str(FOLDER / "result.npz")]) == 0
    assert "Verified:" in capsys.readouterr().out


def test_the_certificate_verifies_against_the_problem_saved_or_stated_anew():
    certificate = load("certificate")
    assert len(certificate.cuts)
    assert certificate.lower_bound > 0
    stated = neo.Problem.from_points(POINTS, 3, 0.25, 0.1, weights=np.arange(1, 13))
    for problem in (load("problem"), stated):
        assert certificate.verify(problem) == pytest.approx(certificate.lower_bound, rel=1e-9)


@pytest.mark.parametrize("kind", BY_KIND)
def test_the_other_kinds_of_certificate_verify(kind):
    certificate, problem = load(kind), BY_KIND[kind]()
    assert certificate.kind == kind
    assert certificate.lower_bound > problem.floor
    assert certificate.verify(problem) == pytest.approx(certificate.lower_bound, rel=1e-9)


def test_the_exact_result_verifies(capsys):
    result = load("exact")
    assert result.status is neo.Status.OPTIMAL
    assert result.certificate.verify(result.problem) < result.lower_bound
    assert main(["verify", str(FOLDER / "exact.npz")]) == 0
    assert "Verified" in capsys.readouterr().out


def test_a_graph_and_a_cover():
    assert edges(load("graph")) == edges(FAMILIES)
    assert load("cover") == neo.Cover.from_clusters(["ab", "bc"], "abcd")


@pytest.mark.parametrize(("name", "weights"), [("kernel", np.ones(12)), ("sparse", np.arange(12))])
def test_data_that_was_saved_centred_has_the_same_objective(name, weights):
    mean = weights @ POINTS / weights.sum()
    scatter = weights @ ((POINTS - mean) ** 2).sum(axis=1)
    assert load(name).objective(np.ones((12, 1))) == pytest.approx(scatter, rel=1e-12)


def test_the_relaxation_rounds():
    relaxed = load("relaxation")
    assert (relaxed.method, relaxed.Y.shape[0]) == ("alm", 15)
    assert relaxed.f.sum() == pytest.approx(18, abs=1e-2)
    assert relaxed.trace["infeasibility"].iloc[-1] == pytest.approx(relaxed.infeasibility, abs=1e-9)
    assert relaxed.problem.is_feasible(relaxed.round())


def test_the_coclustering_has_its_objective():
    both = load("coclustering")
    assert both.certificate is None
    blocks = [POINTS[np.ix_(r, c)] for r in both.rows.indices() for c in both.columns.indices()]
    assert both.objective == pytest.approx(sum(block.size * block.var() for block in blocks))
