"""Branch and price against brute force and other bounds, and its proof against tampering."""

import itertools
from dataclasses import replace
from fractions import Fraction
from functools import cache

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import neo_opt as neo
from benchmarks import constraints, data
from neo_opt import Status, checker
from neo_opt.bounds import branch_and_price
from neo_opt.bounds.branch_and_price import pricing, sites
from neo_opt.bounds.checking import check, root_of
from neo_opt.checker import Boxes, Branch, Dual, Node, RegionBranch
from neo_opt.errors import CertificateError
from tests.archive.editing import edited
from tests.rational import Rational, wide
from tests.truth import tiny

PRICE = neo.BranchAndPrice()
RNG = np.random.default_rng(0)
POINTS = RNG.normal(size=(400, 2)) * RNG.choice([0.3, 1], (400, 1)) + 3 * RNG.integers(
    0, 2, (400, 2)
)
OVERLAP = neo.Problem.from_points(POINTS, 5, 0.15, 0.02)


@pytest.fixture
def alone(monkeypatch):
    """No other tree takes over."""
    monkeypatch.setattr(branch_and_price, "choose", lambda *_, effort: neo.Spectral(work=0))


@cache
def proven():
    return neo.solve(OVERLAP, bound=PRICE, tol=1e-4, effort=0.3)


def checked_gap(result):
    return result.problem.gap(result.objective, result.certificate.verify(result.problem))


def limited(case, seed, kind):
    """With those constraints that it uses, unless they plainly leave no cover."""
    given = tiny(seed, "points", kind == "sizes" or seed % 3 == 0, kind == "loads").constraints
    given = {x: given[x] for x in PRICE._uses if x in given}
    return replace(case, problem=case.problem.constrained(**given), constraints=given)


@pytest.mark.usefixtures("alone")
@pytest.mark.filterwarnings("ignore::neo_opt.errors.InputWarning")
@pytest.mark.parametrize(
    # A load makes each cluster a knapsack, whose own gap no split on regions closes.
    ("kind", "work", "most_open"),
    [(None, 2, 1), ("sizes", 2, 1), ("loads", 0.2, 10)],
)
def test_it_proves_tiny_optima_and_never_more(kind, work, most_open):
    left_open = 0
    for seed in range(20):
        case = tiny(seed, "points")
        case = limited(case, seed, kind) if kind else case
        if (optimum := case.optimum()) < np.inf:
            result = neo.solve(case.problem, bound=neo.BranchAndPrice(work), tol=1e-4)
            assert result.certificate.verify(case.problem) <= Rational(**vars(case)).optimum()
            assert result.objective == pytest.approx(optimum, rel=1e-4)
            left_open += result.status is not Status.OPTIMAL
    assert left_open <= most_open


@pytest.mark.usefixtures("alone")
@pytest.mark.parametrize(
    "family", ["far_point", "far_groups", "every_scale", "extreme_weights", "uneven_weights"]
)
@pytest.mark.parametrize("seed", range(4))
def test_far_points_and_extreme_weights_get_a_true_bound(family, seed):
    case = wide(seed, family)
    is_easy = family in ("far_point", "extreme_weights") and not case.problem.kernel.is_sparse
    result = neo.solve(case.problem, bound=PRICE if is_easy else neo.BranchAndPrice(0.3), tol=1e-4)
    assert Fraction(result.certificate.verify(case.problem)) <= case.optimum()
    assert result.status is Status.OPTIMAL or not is_easy


def highest_gain(X, w, mu, regions, tau, sizes):
    """Over all clusters, each at its own mean."""
    clusters = (
        c
        for size in range(sizes[0], sizes[1] + 1)
        for c in itertools.combinations(range(len(X)), size)
    )
    best = -np.inf
    for rows in map(list, clusters):
        mean = w[rows] @ X[rows] / w[rows].sum()
        charge = sum(
            t * ((low <= mean) & (mean < high)).all()
            for t, (low, high) in zip(tau, regions, strict=True)
        )
        best = max(best, (mu[rows] - w[rows] * ((X[rows] - mean) ** 2).sum(axis=1)).sum() - charge)
    return best


@pytest.mark.parametrize("seed", range(24))
def test_no_limit_below_the_best_cluster_passes_and_pricing_finds_that_gain(seed):
    rng, d, has_sizes = np.random.default_rng(seed), 1 + seed % 4, seed % 3 == 0 and seed % 4 < 3
    X, w, mu = rng.normal(size=(8, d)), rng.uniform(0.5, 2, 8), rng.normal(2, 1.5, 8)
    problem, sizes = neo.Problem.from_points(X, 2, weights=w), (3, 5) if has_sizes else (1, 8)
    root = root_of(problem.constrained(*sizes))
    low = np.floor(4 * rng.normal(size=d)) / 4 - 1
    regions, tau = [(low, low + 2)] * (seed % 2), rng.normal(size=seed % 2)
    node = Node(root.instance, tuple((RegionBranch(*map(tuple, x), 0), 1) for x in regions))
    best, cutoff = highest_gain(X, w, mu, regions, tau, sizes), 99.0 if has_sizes else None
    with pytest.raises(CertificateError, match="gains more"):
        check(Dual(mu, (Boxes(best - 1e-6, tau, cutoff),)), node)
    if not regions:  # with them, a centre need not be its cluster's mean
        found = check(Dual(mu, (Boxes(best + 1e-4, tau, cutoff),)), node)
        assert found.bound == pytest.approx(max(mu.sum() - 2 * (best + 1e-4), 0))
        own = sites.Sites(X, w, np.ones(8), None, root.loads.A, None, None)
        space = np.outer([-np.inf, np.inf], np.ones(d))[None]
        priced = pricing.price(
            own, mu, space, np.array([best - 0.01]), root.loads, cutoff or 0, 1e-4
        )
        assert 0.01 - 1e-9 <= priced.excess <= 0.0152


@pytest.mark.parametrize(
    ("name", "k", "value"),
    [("gr202", 10, 3794.488), ("iris", 3, 78.8514), ("gr666", 10, 224_184)],
)
def test_published_optima(name, k, value):
    result = neo.solve(data.problem(name, k), bound=PRICE, tol=1e-4, effort=0.5)
    assert result.objective == pytest.approx(value, rel=1e-5)
    assert checked_gap(result) <= 1e-4
    assert result.certificate.method == "branch and price"


def test_overlap_is_closed_by_branching_on_regions_and_each_checker_agrees(tmp_path):
    result = proven()
    assert result.status is Status.OPTIMAL
    assert isinstance(result.certificate.proof.rule, RegionBranch)
    assert "subdivision" in result.proof
    result.save(path := tmp_path / "run.npz")
    assert checked_gap(loaded := neo.load(path)) <= 1e-4
    assert len(loaded.certificate.leaves) == len(result.certificate.leaves) > 1
    assert checker.main([str(path)]) is None
    assert result.lower_bound <= loaded.certificate.verify(OVERLAP, exact=True) <= result.objective


def test_a_proof_that_was_tampered_with_is_rejected(tmp_path):
    proof, root = proven().certificate.proof, root_of(OVERLAP)
    leaf, path = next(checker.leaves(proof))
    for forged in (
        replace(leaf, mu=1.01 * leaf.mu),
        replace(leaf, gains=(replace(leaf.gains[0], limit=0.9 * leaf.gains[0].limit),)),
        replace(leaf, gains=(replace(leaf.gains[0], tau=np.zeros(len(path) + 1)),)),
        replace(leaf, gains=(replace(leaf.gains[0], cutoff=-1.0),)),
        Branch(replace(proof.rule, count=OVERLAP.k), proof.children),
    ):
        with pytest.raises(CertificateError):
            check(forged, Node(root.instance, path))
    proven().save(path := tmp_path / "run.npz")
    edited(path, path, lambda _, arrays: arrays["certificate.mu.npy"].fill(0))
    assert "Rejected" in checker.main([str(path)])


def test_it_mends_a_poor_cover():
    problem = neo.Problem.from_points(POINTS, 12)
    poor = neo.Cover(np.eye(12)[np.arange(400) % 12])
    result = neo.solve(problem, search=lambda problem, seed: poor, bound=PRICE, tol=1e-4)
    assert checked_gap(result) <= 1e-4


@pytest.mark.parametrize(
    "form", ["equal rows", "constant column", "offset", "far outlier", "negative alpha"]
)
def test_other_forms_of_the_points_are_proven_on_coarse_sites_first(form, monkeypatch, tmp_path):
    monkeypatch.setattr(sites, "_LEAST_SITES", 20)
    monkeypatch.setattr(sites, "_SITES_A_CLUSTER", 5)
    X, budgets = np.vstack([POINTS, POINTS[::-1] + 0.01, POINTS - 0.02]), (0, 0)
    if form == "equal rows":
        X = np.round(X, 1)
    elif form == "constant column":
        X = np.c_[X[:, 0], np.full(len(X), 1e30), X[:, 1]]
    elif form == "offset":
        X = X + 1e8
    else:
        X[7], budgets = 1e20 if form == "far outlier" else X[7], (-0.01, 0.01)
    result = neo.solve(neo.Problem.from_points(X, 4, *budgets), tol=1e-4, effort=0.5)
    assert result.certificate.method == "branch and price"
    assert checked_gap(result) <= 1e-4


def test_the_proof_takes_under_16_bytes_a_point(tmp_path):
    problem = neo.Problem.from_points(
        RNG.normal(size=(6000, 2)) + 6 * RNG.integers(0, 2, (6000, 2)), 4
    )
    result = neo.solve(problem, tol=1e-4, effort=0.5)
    neo.save(
        replace(result.certificate, history=type(result.history)()), path := tmp_path / "c.npz"
    )
    assert result.status is Status.OPTIMAL
    assert path.stat().st_size < 16 * problem.n


@pytest.mark.usefixtures("alone")
@pytest.mark.parametrize("limit", [constraints.fair, constraints.capacitated])
def test_loads_and_shares_raise_the_bound_in_both_checkers(limit):
    free = neo.Problem.from_points(POINTS[:60], 3)
    result = neo.solve(limit(free), bound=neo.BranchAndPrice(3), tol=0.03, effort=0.5)
    assert result.lower_bound > neo.solve(free, bound=False).objective
    assert checked_gap(result) <= 0.03
    assert result.certificate.verify(result.problem, exact=True) >= result.lower_bound


def test_sizes_are_used_and_links_are_said_to_be_left_out():
    free = neo.Problem.from_points(POINTS[:150], 3)
    problem = free.constrained(min_size=48, max_size=52, cannot_link=[(0, 1)])
    result = neo.solve(problem, bound=neo.BranchAndPrice(4), tol=1e-2, effort=0.5)
    assert result.certificate.omitted == ("cannot_link",)
    assert result.certificate.verify(problem) > neo.solve(free, bound=False).objective


def test_a_stopped_run_holds_and_a_saved_one_resumes(tmp_path):
    def stop(step):
        return step.record.get("lower_bound", 0) > 0

    stopped = neo.solve(OVERLAP, bound=PRICE, tol=1e-4, effort=0.3, callback=stop)
    assert stopped.status is Status.INTERRUPTED
    assert stopped.certificate.verify(OVERLAP) == stopped.lower_bound < proven().lower_bound
    stopped.save(tmp_path / "run.npz")
    resumed = neo.solve(
        OVERLAP, init=neo.load(tmp_path / "run.npz"), exact=True, tol=1e-4, effort=0
    )
    assert resumed.trace.query("stage == 'bound'")["lower_bound"].min() == stopped.lower_bound
    again = neo.solve(OVERLAP, init=resumed, exact=True, tol=1e-5, effort=0)
    assert again.certificate.proof.rule == resumed.certificate.proof.rule
    assert checked_gap(resumed) <= 1e-4
    assert neo.solve(OVERLAP, exact=True, time_limit=0).status is Status.TIME_LIMIT


def test_the_proof_is_the_same_on_any_threads_and_on_a_cluster(monkeypatch):
    from distributed import Client

    from neo_opt.bounds.branch_and_price import master

    expected = proven().certificate
    monkeypatch.setattr(pricing, "_THREADED_FROM", 0)
    monkeypatch.setattr(master, "_THREADED_FROM", 0)
    with Client(
        processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None
    ) as client:
        remote = neo.solve(OVERLAP, bound=PRICE, tol=1e-4, effort=0.3, executor=client)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    for result in (remote, neo.solve(OVERLAP, bound=PRICE, tol=1e-4, effort=0.3)):
        for ours, theirs in zip(result.certificate.leaves, expected.leaves, strict=True):
            assert np.array_equal(ours.mu, theirs.mu)


@pytest.mark.parametrize("form", ["wide", "kernel", "sparse", "costly"])
def test_another_bound_takes_over_what_it_cannot_do(form, monkeypatch):
    X = RNG.normal(size=(40, 9 if form == "wide" else 4)) + 4 * RNG.integers(0, 2, (40, 1))
    monkeypatch.setattr(pricing, "_MOST_WORK", 0 if form == "costly" else pricing._MOST_WORK)
    monkeypatch.setattr(pricing, "_MOST_WORK_A_SITE", 1)
    state = neo.Problem.from_kernel if form == "kernel" else neo.Problem.from_points
    problem = state({"kernel": X @ X.T, "sparse": sparse.csr_array(X)}.get(form, X), 2)
    result = neo.solve(problem, bound=PRICE, tol=1e-4, effort=0.2)
    assert (result.status, result.certificate.method) == (Status.OPTIMAL, "branch and cut")


def test_solve_chooses_it_for_many_points_in_few_dimensions():
    def chosen(X, **constraints):
        problem = neo.Problem.from_points(X, 5).constrained(**constraints)
        assert type(neo.plan(problem).bound) is type(neo.plan(problem, exact=True).bound)
        return type(neo.plan(problem).bound)

    assert chosen(POINTS) is chosen(RNG.random((20_000, 3))) is neo.BranchAndPrice
    assert chosen(POINTS[:40]) is chosen(RNG.random((400, 9))) is neo.BranchAndCut
    assert chosen(POINTS, must_link=[(0, 1)]) is neo.BranchAndCut
    with pytest.raises(neo.InputError, match="takes points"):
        neo.solve(neo.Problem.from_graph(nx.path_graph(9), 2), bound=PRICE)
