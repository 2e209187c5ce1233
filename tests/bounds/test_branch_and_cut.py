"""The tree against brute force, its proof against tampering, and its runs against each other."""

import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.datasets import load_iris

import neo_opt as neo
from benchmarks import data
from neo_opt import Status, checker
from neo_opt.bounds import prove
from neo_opt.bounds.branch_and_cut import node
from neo_opt.bounds.checking import check, root_of
from neo_opt.bounds.run import BoundRun
from neo_opt.bounds.semidefinite.separation import separate
from neo_opt.bounds.tree import Tree, TreeLeaf
from neo_opt.errors import CertificateError, InputError
from tests.archive.editing import edited
from tests.truth import tiny

KARATE = neo.Problem.from_graph(nx.karate_club_graph(), 2, 0.2, weighted=False)
OPTIMUM = -25 / 14
TREE = neo.BranchAndCut(enumeration=False)


@cache
def proven():
    return neo.solve(KARATE, bound=TREE, tol=1e-4, effort=0.3)


def certified_gap(result):
    return result.problem.gap(result.objective, result.certificate.verify(result.problem))


def below(bound, optimum):
    """Brute force rounds too."""
    return bound <= optimum + 1e-13 * abs(optimum)


@pytest.mark.filterwarnings("ignore::neo_opt.errors.InputWarning")
@pytest.mark.parametrize("constrained", [False, True])
@settings(max_examples=30)
@given(seed=st.integers(0, 10**6))
def test_an_exact_run_equals_brute_force(seed, constrained):
    case = tiny(seed, constrained=constrained)
    problem, optimum = case.problem, case.optimum()
    result = neo.solve(problem, exact=True, effort=0.1)
    assert below(result.certificate.verify(problem), optimum)
    assert below(result.lower_bound, optimum)
    if optimum == np.inf:
        assert (result.status, result.lower_bound) == (Status.INFEASIBLE, np.inf)
    else:
        assert result.status is Status.OPTIMAL
        assert case.is_feasible(result.cover)
        assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-12)


def follows(U, path):
    """Whether a cover meets these decisions, as the manual words them."""
    for decision, i, j in path:
        count, shared = U[i].sum(), (U[i] & U[j]).sum() if decision > 1 else 0
        meets = count <= j, count >= j, shared == 0 < count, shared == count, 0 < shared < count
        if not meets[decision]:
            return False
    return True


@pytest.mark.parametrize("constrained", [False, True])
def test_the_tree_alone_finds_and_proves_most_optima_and_each_leaf_holds(constrained):
    left_open = 0
    for seed in range(16):
        case = tiny(seed, constrained=constrained)
        problem, optimum = case.problem, case.optimum()
        certificate = neo.certify(problem, method=neo.BranchAndCut(1, enumeration=False))
        assert below(certificate.verify(problem), optimum)
        is_open = problem.gap(optimum, certificate.lower_bound) > 1e-4
        left_open += is_open and "max_jaccard" not in certificate.omitted
        bits = case.covers()[::7][:60, None] >> np.arange(problem.n)[:, None]
        for U in (bits & 1 == 1) if certificate.leaves else ():
            bounds = [leaf.lower_bound for leaf in certificate.leaves if follows(U, leaf.path)]
            assert len(bounds) == 1
            assert below(bounds[0], problem.objective(U))
    assert left_open <= 2


@pytest.mark.parametrize("seed", range(5))
def test_the_cuts_hold_for_every_cluster_and_are_broken_by_the_solution(seed):
    rng = np.random.default_rng(seed)
    V, v = rng.random((9, 6)) ** 4, np.sqrt(rng.dirichlet(np.full(9, 9)))
    cuts = separate(V, v, 1000, 5, rng)[0]
    assert len(cuts) > 0
    clusters = (np.arange(2**9)[:, None] >> np.arange(9)) & 1
    for cut in cuts:
        _, i, j, signs, _ = checker.Cuts(cut[None], None).terms(root_of(KARATE))
        assert ((clusters[:, i] * clusters[:, j]) @ signs >= 0).all()
        assert (V @ V.T / np.outer(v, v))[i, j] @ signs < 0


def test_a_child_that_only_multipliers_prove_empty_keeps_them():
    """Point 1 lies in one cluster, so its partner 0 cannot lie in two. Counts do not show that."""
    free = neo.Problem.from_points([[0], [1], [5], [6]], 2, 0.25)
    problem = free.constrained(must_link=[(0, 1)], memberships={1: 1})
    run = BoundRun(problem, neo.Context())
    draft = checker.Dual(np.array([1e4, -1e4, 0, 0]), (checker.Eigenvalue(cap=np.inf),))
    split = checker.Branch(checker.CountBranch(0, 1), (checker.Floor(),) * 2)
    parent = TreeLeaf((), prove.by_cholesky(run.root, draft, np.eye(4)), split)
    _, child = Tree(run, None, np.inf, 1, checker.Floor())._children(parent)
    assert check(child.best.proof, checker.Node(run.root.instance, child.path)).bound == np.inf


@pytest.mark.parametrize("place", ["rule", "tree"])
def test_a_tree_that_leaves_out_a_child_never_reaches_the_user(place, monkeypatch):
    split, children = node.split, Tree._children
    if place == "rule":
        monkeypatch.setattr(
            node, "split", lambda *x: replace(y := split(*x), children=y.children[1:])
        )
    else:
        monkeypatch.setattr(Tree, "_children", lambda *x: list(children(*x))[-1:])
    seen = []
    with pytest.raises(CertificateError, match="leave out some covers"):
        neo.certify(KARATE, method=TREE, callback=seen.append)
    assert max(step.state.lower_bound for step in seen) < OPTIMUM


def test_branching_on_counts_closes_what_cuts_cannot():
    result = proven()
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(OPTIMUM)
    assert (
        certified_gap(result) <= 1e-4 < KARATE.gap(OPTIMUM, neo.certify(KARATE, True).lower_bound)
    )
    assert "tree of" in result.proof
    root = result.certificate
    assert root.cuts.shape[1] == 3
    assert -2 <= replace(root, leaves=(), lower_bound=-2).verify(KARATE) < result.lower_bound
    assert result.trace["nodes"].max() >= len(root.leaves) / 2


@pytest.mark.parametrize("row", [data.TABLE_4_2[3], data.TABLE_4_2[4]], ids=str)
def test_plain_solve_proves_rows_of_the_published_table(row):
    result = neo.solve(row.problem())
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(row.best_known, abs=1e-6)
    assert certified_gap(result) <= 1e-4


def test_iris_in_equal_clusters_has_the_published_optimum():
    problem = neo.Problem.from_points(load_iris().data, 3).constrained(min_size=50, max_size=50)
    result = neo.solve(problem, bound=TREE, tol=1e-4, effort=0.3)
    assert result.objective == pytest.approx(81.2778, abs=1e-4)
    assert certified_gap(result) <= 1e-4
    with pytest.raises(CertificateError):
        result.certificate.verify(problem.unconstrained())


def test_the_tree_improves_a_poor_incumbent():
    poor = neo.iterate(KARATE, init=np.arange(34)[:, None] % 2 == [0, 1], max_steps=0)
    result = neo.solve(KARATE, search=lambda problem, seed: poor, bound=TREE, tol=1e-4)
    assert poor.objective > result.objective == pytest.approx(OPTIMUM)


def test_a_node_that_was_solved_for_a_poor_incumbent_is_solved_again():
    problem = neo.Problem.from_points(load_iris().data[::3], 3)
    poor = neo.Cover(np.eye(3)[np.arange(50) % 3])
    result = neo.solve(problem, search=lambda problem, seed: poor, bound=TREE)
    assert result.status is Status.OPTIMAL
    assert certified_gap(result) <= 1e-6


@pytest.mark.parametrize("form", ["dense", "sparse", "kernel"])
@pytest.mark.parametrize("far", [1e8, 1e20])
def test_a_far_point_does_not_stand_in_the_way_of_a_stored_proof(form, far):
    near = np.random.default_rng(0).integers(0, 9, (19, 2)).astype(float)
    X = np.vstack([near, [far, 0]])
    if form == "kernel":
        problem = neo.Problem.from_kernel(X @ X.T, 3, 0.1, 0.05)
    else:
        problem = neo.Problem.from_points(
            sparse.csr_array(X) if form == "sparse" else X, 3, 0.1, 0.05
        )
    result = neo.solve(problem, bound=TREE, tol=1e-4, effort=0.3)
    without = neo.solve(neo.Problem.from_points(near, 3, 3 / 19), exact=True, effort=0.3)
    assert result.objective == pytest.approx(without.objective)
    assert certified_gap(result) <= 1e-4


def test_a_stopped_run_holds_and_a_saved_one_resumes(tmp_path):
    def stop(step):
        return step.record.get("nodes", 0) > 1

    stopped = neo.solve(KARATE, bound=TREE, tol=1e-4, effort=0.3, callback=stop)
    assert stopped.status is Status.INTERRUPTED
    assert len(stopped.certificate.leaves) > 1
    assert stopped.certificate.verify(KARATE) == stopped.lower_bound < OPTIMUM - 1e-3
    stopped.save(tmp_path / "run.npz")
    resumed = neo.solve(KARATE, init=neo.load(tmp_path / "run.npz"), bound=TREE, tol=1e-4, effort=0)
    assert certified_gap(resumed) <= 1e-4
    first = stopped.certificate.leaves[0].path[0, 1]
    assert all(leaf.path[0, 1] == first for leaf in resumed.certificate.leaves)
    assert resumed.trace.query("stage == 'bound'")["lower_bound"].min() == stopped.lower_bound
    again = neo.solve(KARATE, init=resumed, exact=True, tol=1e-4, effort=0)
    assert again.status is Status.OPTIMAL
    assert "nodes" not in again.trace


def test_the_tree_of_another_problem_is_not_resumed():
    other = KARATE.replace(alpha=0.1)
    result = neo.solve(other, init=proven(), bound=neo.BranchAndCut(0.5), effort=0.3)
    assert result.certificate.verify(other) <= result.objective


def test_the_proof_is_the_same_on_one_thread_and_on_a_cluster(monkeypatch):
    from distributed import Client

    expected = proven().certificate
    with Client(
        processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None
    ) as client:
        remote = neo.solve(KARATE, bound=TREE, tol=1e-4, effort=0.3, executor=client)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    for result in (remote, neo.solve(KARATE, bound=TREE, tol=1e-4, effort=0.3)):
        assert result.lower_bound == expected.lower_bound
        for ours, theirs in zip(result.certificate.leaves, expected.leaves, strict=True):
            assert np.array_equal(ours.path, theirs.path)
            assert np.array_equal(ours.N, theirs.N)


def test_a_budget_stops_early_where_the_tree_does_not_promise_to_close():
    problem = neo.Problem.from_graph(nx.gnp_random_graph(140, 0.1, seed=0), 6, 0.3)
    small, large = (neo.certify(problem, method=neo.BranchAndCut(work)) for work in (0.3, 2))
    assert small.lower_bound <= large.verify(problem)
    assert len(large.trace) < 400  # its whole budget would buy 1,000 steps


def with_leaf(certificate, **changes):
    """The certificate with a change to its first leaf that has multipliers."""
    leaves = list(certificate.leaves)
    index = next(i for i, leaf in enumerate(leaves) if leaf.mu is not None)
    leaf = leaves[index]
    leaves[index] = replace(leaf, **{name: f(getattr(leaf, name)) for name, f in changes.items()})
    return replace(certificate, leaves=tuple(leaves))


def with_gap(certificate):
    """Each branch f ≥ c becomes f ≥ c + 1."""
    raised = (x.path + [0, 0, 1] * (x.path[:, :1] == 1) for x in certificate.leaves)
    leaves = (replace(x, path=path) for x, path in zip(certificate.leaves, raised, strict=True))
    return replace(certificate, leaves=tuple(leaves))


TAMPERING = {
    "a dropped leaf": (lambda c: replace(c, leaves=c.leaves[1:]), "leave out"),
    "one leaf alone": (lambda c: replace(c, leaves=c.leaves[-1:]), "leave out"),
    "no leaves": (lambda c: replace(c, leaves=()), "claims"),
    "a gap between branches": (with_gap, "leave out"),
    "a leaf moved up": (lambda c: with_leaf(c, path=lambda path: path[:0]), "split as well"),
    "a point past the end": (lambda c: with_leaf(c, path=lambda path: path + 99), "from 0 to"),
    "a path of floats": (lambda c: with_leaf(c, path=np.float64), "must hold integers"),
    "a leaf said to be empty": (lambda c: with_leaf(c, mu=lambda _: None), "claims"),
    "a flipped N": (lambda c: with_leaf(c, N=np.negative), "negative"),
    "a flipped scale": (lambda c: with_leaf(c, N_scale=lambda x: -x), "negative"),
    "a flipped cut": (lambda c: with_leaf(c, cut_multipliers=np.negative), "negative"),
    "a flipped mu": (lambda c: with_leaf(c, mu=np.negative), "eigenvalue|claims"),
    "a lower ceiling": (lambda c: with_leaf(c, ceiling=lambda x: x - 1e-3), "eigenvalue"),
    "a huge Q": (lambda c: with_leaf(c, Q=lambda _: np.full((34, 1), 1e200)), "overflow|eigen"),
    "a short N": (lambda c: with_leaf(c, N=lambda N: N[1:]), "packed"),
    "a pair that no branch states": (
        lambda c: with_leaf(
            c, pairs=lambda _: np.array([[0, 5, 6]]), pair_multipliers=lambda _: np.ones(1)
        ),
        "do not make",
    ),
    "a cap that is no number": (lambda c: replace(c, cap=np.nan), "cap"),
    "a leaf of text": (lambda c: replace(c, leaves=("trust me",)), "malformed"),
    "a higher claim": (lambda c: replace(c, lower_bound=c.lower_bound + 1e-9), "claims"),
}


@pytest.mark.parametrize("name", TAMPERING)
def test_a_proof_that_was_tampered_with_is_rejected(name):
    change, message = TAMPERING[name]
    with pytest.raises(CertificateError, match=message):
        change(proven().certificate).verify(KARATE)


def test_the_proof_does_not_hold_for_other_data_whatever_its_fingerprint():
    other = neo.Problem.from_graph(nx.barbell_graph(17, 0), 2, 0.2)
    forged = replace(proven().certificate, fingerprint=neo.certify(other, max_steps=0).fingerprint)
    for certificate in (proven().certificate, forged):
        with pytest.raises(CertificateError):
            certificate.verify(other)


def test_the_checker_runs_alone_on_a_saved_file(tmp_path):
    """In a process in which the package cannot be imported."""
    (tmp_path / "check.py").write_text(Path(checker.__file__).read_text("utf-8"), "utf-8")
    for name in ("neo_opt", "neo_solvers"):
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    proven().save(tmp_path / "run.npz")
    command = [sys.executable, "check.py", "run.npz"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert f"between {proven().lower_bound!r} and -1.7857142857" in output.stdout


def test_the_checker_alone_rejects_edited_files(tmp_path):
    path = tmp_path / "run.npz"
    proven().save(path)

    def leaves(manifest):
        return manifest["content"]["result"]["certificate"]["certificate"]["proof"]

    def flip(_, arrays):
        arrays["cover.matrix.indices.npy"][0] ^= 1

    for message, change in {
        "leave out": lambda manifest, _: leaves(manifest).pop(),
        "another problem": lambda _, arrays: (
            arrays["problem.graph.adjacency.data.npy"].fill(0.5)
            or arrays["certificate.fingerprint.npy"].fill(1)
        ),
        "objective|infeasible": flip,
        "no stored proof": lambda m, _: m["content"]["result"].update(lower_bound=OPTIMUM),
    }.items():
        refusal = checker.main([str(edited(path, tmp_path / "edited.npz", change))])
        assert any(words in refusal for words in message.split("|"))
    assert "Rejected" in checker.main([__file__])


@pytest.mark.parametrize("seed", range(8))
def test_the_checker_alone_agrees_on_every_kind_of_problem(seed, tmp_path, capsys, recwarn):
    case = tiny(seed, constrained=seed >= 4)
    result = neo.solve(case.problem, bound=neo.Semidefinite(cuts=True, max_steps=60), effort=0.1)
    result.save(tmp_path / "run.npz")
    _, objective, (bound, _) = checker.check_result(checker.read_result(tmp_path / "run.npz"))
    assert bound == result.certificate.verify(case.problem)
    is_feasible = case.is_feasible(result.cover)
    assert objective == pytest.approx(case.objective(result.cover) if is_feasible else np.inf)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"work": -1}, "work"), ({"batch": 0}, "batch"), ({"enumeration": "no"}, "True or False")],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        neo.BranchAndCut(**settings)


def test_an_exact_run_ends_with_a_gap_that_only_max_jaccard_leaves(monkeypatch):
    monkeypatch.setattr("neo_opt._cost.TREE_WORK", 1.0)
    monkeypatch.setattr("neo_opt.bounds.branch_and_cut._LAST_WORK", 1.0)
    problem = KARATE.replace(k=3, alpha=0.5)
    free = neo.solve(problem, bound=False, effort=0.3)
    assert free.cover.n_distinct < 3
    result = neo.solve(problem.constrained(max_jaccard=0.5), bound=TREE, tol=1e-4, effort=0.3)
    assert result.status is Status.INACCURATE
    assert free.objective < result.lower_bound < result.objective - 0.01
    by_weight = problem.constrained(memberships=(1, 2), max_weighted_jaccard=0.5)
    assert neo.solve(by_weight, bound=TREE, tol=1e-4, effort=0.3).status is Status.OPTIMAL


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("far", [12, 26.5])
def test_an_affinity_graph_with_far_points_gets_a_true_bound(far):
    """Its degrees span 60 and 300 orders of magnitude."""
    X = np.r_[np.random.default_rng(0).random((12, 2)), [[-far, 0]]]
    affinities = np.exp(-((X[:, None] - X) ** 2).sum(axis=2)) - np.eye(13)
    problem = neo.Problem.from_graph(affinities, 2, 0.1, 0.1)
    result = neo.solve(problem, effort=0.05)
    assert -2 <= result.certificate.verify(problem) <= result.objective
