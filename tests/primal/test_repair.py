import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from neo_opt.primal.repair import repair
from neo_opt.primal.starts import start
from tests.truth import tiny_problems

CLIQUES = nx.ring_of_cliques(4, 6)
BLOBS = np.repeat(20 * np.eye(4), 6, axis=0) + np.random.default_rng(0).normal(size=(24, 4))
GROUPS = [list(range(first, first + 6)) for first in range(0, 24, 6)]
PROBLEMS = [neo.Problem.from_graph(CLIQUES, 4), neo.Problem.from_points(BLOBS, 4)]


def repaired(problem, clusters):
    members = problem.members(neo.Cover.from_clusters(clusters, problem.labels))
    return sorted(map(sorted, problem.cover(repair(problem, members)).clusters()))


@settings(max_examples=200)
@given(tiny_problems, st.integers(0, 7), st.sampled_from([0, 0.1, 0.5, 0.9, 1]), st.integers(0, 99))
def test_any_cover_ends_feasible(tiny, clusters, density, seed):
    problem = tiny.problem
    U = np.random.default_rng(seed).random((problem.n, clusters)) < density
    members = sparse.csr_array(U)
    mended = repair(problem, members)
    assert tiny.is_feasible(problem.cover(mended))
    assert mended.has_canonical_format
    assert repair(problem, mended) is mended
    assert (members.toarray() == U).all()


@pytest.mark.parametrize("problem", PROBLEMS, ids=repr)
@pytest.mark.parametrize(
    "clusters",
    [
        [*GROUPS, GROUPS[0], [3, 4], []],
        GROUPS[:3],
        [],
        [group[:-1] for group in GROUPS],
        [[*GROUPS[0], 9], *GROUPS[1:]],
    ],
    ids=["too many", "too few", "none", "uncovered", "over budget"],
)
def test_what_was_right_is_kept(problem, clusters):
    assert repaired(problem, clusters) == GROUPS


def test_copies_of_one_node_on_a_graph_in_pieces():
    graph = nx.disjoint_union_all([nx.path_graph(3)] * 5)
    for alpha in (0, 0.5, 3):
        problem = neo.Problem.from_graph(graph, 4, alpha)
        assert problem.is_feasible(neo.Cover.from_clusters(repaired(problem, [[0]] * 4)))


@given(tiny_problems, st.integers(0, 99))
def test_starts_are_feasible(tiny, seed):
    assert tiny.is_feasible(tiny.problem.cover(start(tiny.problem, np.random.default_rng(seed))))


def test_outliers_are_not_seeds():
    X = np.vstack([BLOBS, np.full((1, 4), -500)])
    problem = neo.Problem.from_points(X, 4, -0.04, 0.04)
    for seed in range(10):
        assert problem.cover(start(problem, np.random.default_rng(seed))).outliers() == [24]
