"""The enumeration, the spectral bound and groups under the further objectives and constraints."""

import itertools

import networkx as nx
import numpy as np
import pytest

import neo_opt as neo
from neo_opt.bounds.enumeration import covers, tables
from tests.bounds.enumeration.cases import enumerated
from tests.bounds.enumeration.test_optima import check, check_from_nothing
from tests.truth import FURTHER_KINDS, KINDS, tiny


@pytest.mark.parametrize("seed", range(30))
def test_the_enumeration_of_each_objective_equals_brute_force(seed):
    check(tiny(seed, FURTHER_KINDS[seed % 3]))


@pytest.mark.parametrize("seed", range(70))
def test_the_enumeration_under_limits_equals_brute_force(seed, monkeypatch):
    if seed % 4 == 0:
        monkeypatch.setattr(tables, "WORK_A_CALL", 1)
        monkeypatch.setattr(covers, "_MOST_OPEN", 2)
    check_from_nothing(tiny(seed, (KINDS + FURTHER_KINDS)[seed % 7], seed % 3 == 0, limited=True))


@pytest.mark.parametrize("excess", 2.0 ** np.arange(-52, -40))
def test_a_cover_that_rounding_cannot_tell_from_feasible_misleads_no_enumeration(excess):
    line = neo.Problem.from_points([[0], [1], [10], [11]], 2)
    problem = line.constrained(load=([0.5, 0.5 + excess, 0.25, 0.25], None, 1))
    every = [[[x, 1 - x] for x in sides] for sides in itertools.product((0, 1), repeat=4)]
    optimum = min(map(problem.objective, filter(problem.is_feasible, every)))
    for step in enumerated(problem):
        assert step.lower_bound <= optimum
        assert step.cover is None or problem.is_feasible(step.cover)
        if step.status is neo.Status.CONVERGED:
            assert step.objective == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(12))
def test_the_spectral_bound_holds(seed):
    case = tiny(seed, FURTHER_KINDS[seed % 3], limited=seed % 2)
    certificate = neo.certify(case.problem, method=neo.Spectral(1e-2))
    assert -np.inf < certificate.verify(case.problem) <= case.optimum()


def test_the_spectral_bound_of_a_ratio_cut_is_the_sum_of_the_least_eigenvalues():
    graph = nx.karate_club_graph()
    problem = neo.Problem.from_graph(graph, 4, objective="ratio_cut")
    bound = neo.certify(problem, method=neo.Spectral()).lower_bound
    assert bound == pytest.approx(nx.laplacian_spectrum(graph)[:4].sum(), rel=1e-5)


@pytest.mark.parametrize("kind", FURTHER_KINDS)
def test_groups_refuse_what_is_no_scatter(kind):
    with pytest.raises(neo.InputError, match="Groups takes points or a semidefinite kernel"):
        neo.solve(tiny(0, kind).problem, bound=neo.Groups())
