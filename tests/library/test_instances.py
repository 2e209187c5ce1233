from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

import neo_opt as neo
from benchmarks import data
from benchmarks.library import confirms, is_missed, proof
from benchmarks.objectives import DENSITIES
from neo_opt.library import table
from neo_opt.library.sources import FILES


@pytest.fixture(scope="module")
def library():
    return neo.instances()


def test_the_library_has_every_kind_of_problem(library):
    problems = [result.problem for result in library.values()]
    assert len(library) == len(table.read()) - len(FILES) >= 100
    assert len({problem.kind for problem in problems}) == 5
    assert min(problem.n for problem in problems) == 15
    assert max(problem.n for problem in problems) >= 500
    for kind in ("points", "kernel", "normalized_cut"):
        features = [
            (p.alpha > 0, p.beta > 0, bool(p.constraints.stated(p.budgets)))
            for p in problems
            if p.kind == kind
        ]
        assert (False, False, False) in features
        assert np.any(features, axis=0).all()


def test_each_result_is_optimal_and_says_that_its_proof_is_not_stored(library):
    for result in library.values():
        assert result.status is neo.Status.OPTIMAL
        assert result.gap <= 1e-6
        assert result.certificate is None
        assert result.checkable_bound == result.problem.floor
        assert "the proof is not stored" in repr(result)


def test_neo_k_means_misses_a_third(library):
    assert sum(map(is_missed, library.values())) >= len(library) / 3


@pytest.mark.parametrize(
    "name",
    [
        "florentine k=3 alpha=0.2 beta=0.07",
        "karate k=3 min_size=10",
        "karate-association k=3 alpha=0.1",
        "digits-60 k=10",
        "clouds-40-rbf k=4 alpha=0.1 beta=0.05",
    ],
)
def test_a_sample_is_proven_again(library, name):
    assert confirms(proof(library[name].problem), library[name])


def test_optima_equal_those_known_from_elsewhere(library):
    assert library["iris k=3"].objective == pytest.approx(78.8514, abs=1e-4)
    assert library["iris k=3 min_size=50 max_size=50"].objective == pytest.approx(81.2778, abs=1e-4)
    lesmis = library["lesmis k=2 alpha=0.2"]
    assert lesmis.objective == pytest.approx(data.TABLE_4_2[4].best_known, abs=1e-6)


def test_the_optima_of_modularity_density_are_the_known_ones():
    for file in FILES.values():
        data.path(file)
    found = neo.instances("*-density *", data=data.ROOT)
    densities = {name: -result.objective for name, result in found.items()}
    assert densities == pytest.approx(DENSITIES, abs=1e-6)
    with pytest.raises(neo.InputError, match="with data= also dolphins-density"):
        neo.instances("football*")


def test_the_smallest_equals_brute_force(library):
    stored = library["florentine k=2 alpha=0.2"]
    A, sides = stored.problem.adjacency.toarray(), np.array(list(product([0, 1], repeat=12)))
    best = 0
    for shared in combinations(range(15), 3):
        U = np.ones((2, len(sides), 15))
        U[..., np.delete(np.arange(15), shared)] = sides, 1 - sides
        best = max(best, (((U @ A) * U).sum(axis=2) / (U @ A.sum(axis=1))).sum(axis=0).max())
    assert stored.objective == pytest.approx(-best, abs=1e-12)


def test_a_result_survives_a_file(library, tmp_path):
    stored = library["karate k=3 min_size=10"]
    stored.save(tmp_path / "stored.npz")
    loaded = neo.load(tmp_path / "stored.npz")
    assert (loaded.cover, loaded.proof) == (stored.cover, stored.proof)


def test_a_generator_that_has_drifted_is_an_error(monkeypatch):
    usual = neo.datasets.gaussian
    monkeypatch.setattr(neo.datasets, "gaussian", lambda *a, **named: usual(*a, **named, seed=1))
    with pytest.raises(neo.NeoError, match="'clouds-40' have drifted"):
        neo.instances("clouds-40 *")
    assert "iris k=3" in neo.instances("iris *")


@pytest.mark.parametrize("change", [{"objective": -1.5}, {"alpha": 0.4}])
def test_an_entry_that_does_not_fit_its_cover_is_an_error(monkeypatch, change):
    entry = replace(table.read()[0], **change)
    monkeypatch.setattr(table, "read", lambda: [entry])
    with pytest.raises(neo.NeoError, match="infeasible or has another value"):
        neo.instances()


@pytest.mark.parametrize(("pattern", "message"), [("karat", "no name matches"), (3, "be text")])
def test_a_bad_pattern_is_named(pattern, message):
    with pytest.raises(neo.InputError, match=message):
        neo.instances(pattern)
