"""A user's own cuts and rule of branching."""

import itertools
from functools import cache, partial

import networkx as nx
import numpy as np
import pytest

import neo_opt as neo
from neo_opt import checker
from tests.truth import FURTHER_KINDS, KINDS, tiny

KARATE = neo.Problem.from_graph(nx.karate_club_graph(), 2, 0.2, weighted=False)
OPTIMUM = -25 / 14
TRIANGLE = [[1, -1, -1], [0, 0, 1], [0, 0, 0]]


def triangles(node):
    M = node.M
    slack = M.diagonal()[:, None, None] - M[:, :, None] - M[:, None] + M
    return [neo.Cut(np.argwhere(np.triu(slack < 0, 1)), TRIANGLE)]


def most_fractional(node):
    distances = abs(node.f - node.f.round())
    i = distances.argmax()
    return neo.CountBranch(i, int(node.f[i])) if distances[i] > 0.1 else None


def solve(problem=KARATE, tol=0.06, **settings):
    bound = neo.BranchAndCut(**settings)
    return neo.solve(problem, bound=bound, tol=tol, effort=0.1)


@cache
def own_proof():
    return solve(separators=[triangles], branching=most_fractional, cuts=False)


def test_own_functions_alone_prove_a_bound_that_needs_no_trust_in_them(tmp_path):
    own_proof().save(path := tmp_path / "own.npz")
    loaded = neo.load(path)
    assert loaded.status is neo.Status.OPTIMAL
    assert {x for leaf in loaded.certificate.leaves for x in leaf.further_rows} == {"Forms"}
    assert not any(len(leaf.cuts) for leaf in loaded.certificate.leaves)
    for exact in (False, True):
        bound = loaded.certificate.verify(loaded.problem, exact=exact)
        assert 0 <= KARATE.gap(OPTIMUM, float(bound)) <= 0.06
        assert bound <= OPTIMUM
    assert checker.main([str(path)]) is None
    assert loaded.trace.equals(own_proof().trace)
    finer = neo.solve(KARATE, init=loaded, bound=neo.BranchAndCut(), tol=1e-3, effort=0)
    assert loaded.lower_bound < finer.certificate.verify(KARATE) <= OPTIMUM


def test_the_trace_counts_nodes_and_the_cuts_of_each_separator():
    returned = []

    def one(node):
        slack = node.M.diagonal()[:, None] - node.M
        pair = np.unravel_index(slack.argmin(), slack.shape)
        returned.append(slack.min() < -1e-7 * node.M.max())
        return neo.Cut(pair, [[1, -1], [0, 0]])

    slack_cut = neo.Cut([0], [[1]])
    own = [
        one,
        lambda node: [slack_cut, neo.Cut([], TRIANGLE)],
        lambda node: None,
        partial(triangles),
    ]
    result = solve(separators=own)
    last = result.trace.iloc[-1]
    assert last["nodes"] >= len(result.certificate.leaves) > 1
    assert 0 < sum(returned) <= last["cuts by one"] <= len(returned)
    assert last["cuts by <lambda>"] == last["cuts by <lambda> 2"] == 0
    assert min(last["cuts by triangles"], last["cuts by cliques"]) > 100
    assert "cuts by cliques" not in own_proof().trace


def test_a_rule_sees_its_node_and_decides_the_split():
    seen = {}

    def rule(node):
        seen[node.path] = node.low[5], node.high[5]
        assert (node.problem, node.depth) == (KARATE, len(node.path))
        assert node.M @ KARATE.weights == pytest.approx(node.f, abs=0.05)
        return next(filter(node.splits, [neo.CountBranch(5, 1), neo.PairBranch(0, 33)]), None)

    result = solve(branching=rule, tol=0.02)
    assert result.certificate.proof.rule == neo.CountBranch(5, 1)
    assert seen[()] == (1, 2)
    assert seen[((neo.CountBranch(5, 1), 0),)] == (1, 1)
    assert result.certificate.proof.children[0].rule == neo.PairBranch(0, 33)
    assert result.certificate.verify(KARATE) <= OPTIMUM


@pytest.mark.parametrize("seed", range(7))
def test_random_true_cuts_and_random_splits_leave_a_true_bound(seed):
    case = tiny(seed + 100, (KINDS + FURTHER_KINDS)[seed])
    n = case.problem.n

    def gaps(node):
        """(aᵀu)(aᵀu − 1) ≥ 0 for integers a, in thirds, which no double holds."""
        a = node.rng.integers(-2, 3, (200, 4))
        Q = a[:, :, None] * a[:, None] - a[:, None] * np.eye(4)
        return [neo.Cut(node.rng.integers(n, size=(200, 4)), Q / 3)]

    def at_random(node):
        i, j = node.rng.integers(n, size=2)
        rules = neo.CountBranch(i, j % 2), neo.PairBranch(i, j)
        return next(filter(node.splits, rules), None)

    method = neo.BranchAndCut(0.2, separators=[gaps], branching=at_random, cuts=False)
    certificate, optimum = neo.certify(case.problem, method=method), case.optimum()
    for exact in (False, True):
        assert certificate.verify(case.problem, exact=exact) <= optimum + 1e-12


def test_a_cut_is_accepted_just_if_it_holds_on_every_subset():
    rng, subsets = np.random.default_rng(0), np.array([*itertools.product((0, 1), repeat=4)])
    matrices = rng.integers(-1, 4, (100, 4, 4))
    are_true = np.einsum("ua,tab,ub->tu", subsets, matrices, subsets).min(axis=1) >= 0
    assert 10 < are_true.sum() < 90
    neo.Cut(np.tile([3, 1, 4, 5], (are_true.sum(), 1)), matrices[are_true] * 0.1)
    for Q in matrices[~are_true]:
        with pytest.raises(neo.InputError, match="is false"):
            neo.Cut([3, 1, 4, 5], Q * 0.1)


def test_a_false_cut_ends_the_run_and_shows_the_subset_that_breaks_it():
    def careless(node):
        return [neo.Cut([7, 2, 9], [[1, -1, -1], [0, 0, 0], [0, 0, 0]])]

    with pytest.raises(neo.InputError, match=r"holds just \[7, 2, 9\] of them has uᵀQu = -1,"):
        solve(separators=[careless])


@pytest.mark.parametrize(
    ("points", "Q", "cause"),
    [
        (range(13), np.eye(13), "from 1 to 12 points"),
        (["a", "b"], np.eye(2), "list of integers"),
        ([0.0, 1.0], np.eye(2), "list of integers"),
        ([0, 1], np.eye(3), "needs a 2 × 2 Q"),
        ([0, 1], [[1, np.nan], [0, 1]], "finite"),
        ([0, 1], [[1, 0], [1]], "arrays of numbers"),
    ],
)
def test_a_malformed_cut_is_refused(points, Q, cause):
    with pytest.raises(neo.InputError, match=cause):
        neo.Cut(points, Q)


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        ([([0, 1], np.eye(2))], "separator bad must return a list of neo.Cut; got a tuple"),
        (3, "list of neo.Cut; got a int"),
        ([neo.Cut([0, 34], np.eye(2))], "on the point 34; .* from 0 to 33"),
        ([neo.Cut([0, -1], np.eye(2))], "on the point -1"),
    ],
)
def test_a_bad_return_of_a_separator_is_named(returned, cause):
    def bad(node):
        return returned

    with pytest.raises(neo.InputError, match=cause):
        solve(separators=[bad])


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        ((0, 1), "must return a neo.CountBranch, a neo.PairBranch or None"),
        (neo.CountBranch(34, 1), "the point that the rule <lambda> returns"),
        (neo.CountBranch(0, 1.5), "the count that"),
        (neo.CountBranch(0, 2), "does not split the node: the point lies in 1 to 2 clusters"),
        (neo.PairBranch(3, 3), "it is no pair"),
        (neo.PairBranch(3, 4), "the pair is decided there"),
    ],
)
def test_a_bad_return_of_a_rule_is_named(returned, cause):
    with pytest.raises(neo.InputError, match=cause):
        solve(branching=lambda node: returned, cuts=False)


@pytest.mark.parametrize("depth", [0, 2])
@pytest.mark.parametrize("error", [np.linalg.LinAlgError, ValueError, StopIteration])
def test_what_a_separator_raises_reaches_its_author(error, depth):
    def faulty(node):
        if node.depth >= depth:
            raise error("mine")

    with pytest.raises((error, RuntimeError)) as caught:
        solve(separators=[faulty], cuts=False)
    assert (caught.value.__cause__ or caught.value).args == ("mine",)


@pytest.mark.parametrize("settings", [{"separators": triangles}, {"branching": 3}, {"cuts": 1}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(neo.InputError, match=f"{next(iter(settings))} must be"):
        neo.BranchAndCut(**settings)
