"""Splits on the number of clusters in a range of volumes, against all covers of tiny problems."""

import math
from dataclasses import replace

import numpy as np
import pytest

import neo_opt as neo
from benchmarks import data
from neo_opt import checker
from neo_opt.bounds import prove
from neo_opt.bounds.checking import root_of, stated
from neo_opt.bounds.semidefinite.program import Program
from neo_opt.bounds.semidefinite.splitting import Splitting
from neo_opt.checker import Branch, Floor, Node, VolumeBranch
from tests.bounds.test_forgeries import most_granted, with_changes
from tests.rational import Rational
from tests.test_exact_models import matrix
from tests.truth import FURTHER_KINDS, KINDS, tiny

pytestmark = pytest.mark.filterwarnings("ignore::neo_opt.errors.InputWarning")


def model(seed):
    return Rational(**vars(tiny(seed, (KINDS + FURTHER_KINDS)[seed % 7], seed % 3 == 0)))


def random_split(node, rng):
    classes = [x.only for x in node.classes(len(node.restrictions.classes))]
    whole = 1, int(node.instance.volumes.sum()), node.k
    for least, most, count in rng.permutation([x or whole for x in classes]).tolist():
        if least < most:
            return Branch(
                VolumeBranch(int(rng.integers(least, most)), count), (Floor(),) * (count + 1)
            )
    return None


def holds(classes, volumes):
    return all(((a <= volumes) & (volumes <= b)).sum() == count for a, b, count in classes)


@pytest.mark.parametrize("seed", range(21))
def test_each_cover_lies_in_one_child_and_within_its_cut_ranges(seed):
    case, rng = model(seed), np.random.default_rng(seed)
    node = root_of(case.problem)
    covers = [node.instance.volumes @ matrix(case, cover) for cover in case.covers()[:3000]]
    while covers and len(node.path) < 3 and (split := random_split(node, rng)):
        children = [Node(node.instance, path) for _, path in checker.leaves(split, node.path)]
        held = [[x for x in covers if holds(y.restrictions.classes[-1], x)] for y in children]
        assert sum(map(len, held)) == len(covers)
        for child, own in zip(children, held, strict=True):
            ranges = [x.only for x in child.classes(len(child.path))]
            assert all(holds(ranges, volumes) for volumes in own)
            assert not (own and child.is_empty)
        node, covers = max(zip(children, held, strict=True), key=lambda x: len(x[1]))


def tree_of(case, rng):
    """Two splits on volumes, with each leaf solved for a few steps from the root."""
    root, cover = root_of(case.problem), neo.solve(case.problem, bound=False, effort=0.01).cover
    program = Program(root.instance, math.inf)

    def solved(node, start):
        if node.is_empty:
            return Floor()
        splitting = Splitting(program, node, start)
        for _ in range(60):
            splitting.step()
        draft = splitting.draft(1e-6)
        if len(node.path) < 2 and (split := random_split(node, rng)):
            paths = (path for _, path in checker.leaves(split, node.path))
            children = (solved(Node(node.instance, path), draft) for path in paths)
            return replace(split, children=tuple(children))
        return prove.by_cholesky(node, draft, splitting.vectors, deflate=True).proof

    return solved(root, program.start(case.problem.members(cover)))


@pytest.mark.parametrize("seed", range(14))
def test_each_leaf_bounds_its_own_covers_in_both_checkers(seed):
    case, rng = model(seed), np.random.default_rng(seed)
    if not len(covers := case.covers()):
        return
    proof, root = tree_of(case, rng), root_of(case.problem)
    objectives = case.cluster_costs.astype(float)[covers].sum(axis=1)
    volumes = (root.instance.volumes @ matrix(case, range(2 ** len(case.data))))[covers]
    for leaf, path in checker.leaves(proof):
        node, inside = Node(root.instance, path), np.ones(len(covers), bool)
        for least, most, count in node.restrictions.classes[-1]:
            inside &= ((least <= volumes) & (volumes <= most)).sum(axis=1) == count
        bound = leaf.check(node, checker.check_each).bound
        assert bound <= objectives[inside].min(initial=math.inf)
    ordinary, exact = most_granted(stated(case.problem), checker.listed(proof))
    assert ordinary - 1e-9 <= exact <= case.optimum()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [2, 7])
def test_no_forged_class_gets_more_than_the_optimum(seed):
    case, rng, counts = model(seed), np.random.default_rng(seed), set()
    steps = checker.listed(tree_of(case, rng))
    assert any(len(step.get("gains", ())) > 1 for step in steps)
    steps = [step | {"warm_start": None} if "mu" in step else step for step in steps]
    for _ in range(40):
        granted = most_granted(stated(case.problem), with_changes(steps, rng))
        assert all(bound <= case.optimum() for bound in granted)
        counts.add(len(granted))
    assert counts >= {0, 2}


@pytest.mark.parametrize(
    ("rule", "splits"),
    [({"count": 1}, 0), ({"limit": 0}, 0), ({"limit": 1.5}, 0), ({}, 2), ({}, 1)],
)
def test_a_rule_and_a_leaf_must_name_classes_of_their_node(rule, splits):
    problem = stated(neo.Problem.from_points([[0], [1], [3], [7]], 2))
    leaf = checker.listed(checker.Dual(np.zeros(4), (checker.Eigenvalue(),)))[0]
    split = {"case": "Branch", "rule": {"case": "VolumeBranch", "limit": 1, "count": 2}}
    assert most_granted(problem, [split | {"children": 3}, *[leaf] * 3]) == [0, 0]
    split["rule"] |= rule
    children = split["rule"]["count"] + 1
    forged = [split | {"children": children}, *[leaf | {"splits": splits}] * children]
    assert most_granted(problem, forged) == []


def test_it_closes_a_table_on_which_counts_stall_and_resumes(tmp_path):
    problem = neo.Problem.from_points(data.problem("glass_scaled", 2).data[::3], 2, 0.2)
    tree = neo.BranchAndCut(enumeration=False)
    neo.solve(problem, bound=tree, tol=0.02, effort=0.2).save(tmp_path / "run.npz")
    result = neo.solve(problem, init=neo.load(tmp_path / "run.npz"), bound=tree, tol=2e-3, effort=0)
    assert isinstance(result.certificate.proof.rule, VolumeBranch)
    assert len(result.certificate.leaves) < 60
    assert (
        problem.gap(result.objective, float(result.certificate.verify(problem, exact=True))) < 2e-3
    )
