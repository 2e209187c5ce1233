"""Boxes and regions in the exact checker, against every cluster in fractions."""

import copy
import functools
import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import neo_opt as neo
from neo_opt import checker
from neo_opt import exact_checker as exact
from neo_opt.bounds.checking import root_of, stated
from tests.rational import wide
from tests.test_exact_checker import (
    FLOOR,
    changed,
    granted,
    on_a_line,
    only_unbounded_integers,  # noqa: F401
    places,
    summed,
)

FAMILIES = "far_point far_groups every_scale sparse_times extreme_weights uneven_weights".split()  # noqa: SIM905
rational = np.vectorize(Fraction, otypes=[object])


def boxes(mu, limit, tau=(), cutoff=None):
    gain = {"case": "Boxes", "limit": limit, "tau": np.array(tau, dtype=float), "cutoff": cutoff}
    return {"case": "Dual", "mu": np.array(mu, dtype=float), "gains": [gain]}


def region(low, high, count):
    rule = {"case": "RegionBranch", "low": list(low), "high": list(high), "count": count}
    return {"case": "Branch", "rule": rule, "children": 2}


def above(x):
    """The least double that is at least x."""
    return float(x) if float(x) >= x else math.nextafter(float(x), math.inf)


def highest_gain(X, w, mu, sizes, regions=(), tau=()):
    """λ by brute force: each set gains most at its mean, moved into a cell of the faces' grid."""
    X, w, mu, cells = rational(X), rational(w), rational(mu), []
    for j, x in enumerate(X.T):
        faces = {Fraction(side[j]) for box in regions for side in box}
        starts = sorted({min(x), *(c for c in faces if min(x) < c <= max(x))})
        cells.append(list(itertools.pairwise([*starts, max(x)])))
    sets = []
    for S in (list(S) for m in sizes if m for S in itertools.combinations(range(len(X)), m)):
        c = w[S] @ X[S] / w[S].sum()
        sets.append((c, w[S].sum(), mu[S].sum() - w[S] @ ((X[S] - c) ** 2).sum(axis=1)))
    values = []
    for cell in itertools.product(*cells):
        low, high = np.array(cell).T
        inside = [((a <= low) & (low < b)).all() for a, b in regions]
        gains = [gain - volume * ((c - c.clip(low, high)) ** 2).sum() for c, volume, gain in sets]
        best = max(gains + [0] * (0 in sizes))
        values.append(best - sum(map(Fraction, itertools.compress(tau, inside))))
    return max(values)


def random_tree(seed):
    case, steps, gains = shared_tree(seed)
    return case, copy.deepcopy(steps), gains


@functools.cache
def shared_tree(seed):
    """A problem, a tree of two random regions, and each leaf's λ."""
    rng = np.random.default_rng(seed)
    case = wide(seed, FAMILIES[seed % len(FAMILIES)])
    X, k, n = case.data, case.problem.k, len(case.data)
    sizes, cutoff = range(n + 1), None
    if rng.random() < 0.5:
        given = {"min_size": int(rng.integers(1, 3)), "max_size": -(-case.total // k)}
        case = replace(case, problem=case.problem.constrained(**given), constraints=given)
        sizes, cutoff = range(given["min_size"], given["max_size"] + 1), 10 * float(case.optimum())
    size, varies = float(case.optimum()) / n, np.ptp(X, axis=0) > 0
    X = X[:, varies]
    # The faces pass through points, so that it matters which side has them.
    regions = [np.sort(rng.permuted(X, axis=0)[:3], axis=0)[::2] for _ in range(2)]
    steps = [region(*box.tolist(), int(rng.integers(k))) for box in regions]
    mu, gains = size * rng.uniform(-0.5, 4, n), []
    for depth in 2, 2, 1:
        tau = size * rng.normal(size=rng.integers(depth - 1, depth + 1))
        gains.append(highest_gain(X, case.weights, mu, sizes, regions[:depth], tau))
        steps.append(boxes(mu, above(gains[-1]), tau, cutoff))
    return case, steps, gains


def proven(case, steps):
    b = case.problem.budgets
    fields = {"proof": steps, "budgets": (b.n, b.k, b.total, b.covered), "lower_bound": -math.inf}
    first = steps[0] if isinstance(steps[0], dict) else {}  # a forger may put anything there
    fields |= {"mu": first.get("mu", np.zeros(b.n)), "fingerprint": np.zeros((3, b.n))}
    return exact.proven_bound(stated(case.problem), fields)


@pytest.mark.parametrize("seed", range(15))
def test_the_true_limit_is_granted_and_none_below_it(seed):
    case, steps, gains = random_tree(seed)
    assert proven(case, steps) <= case.optimum()
    leaf = 2 + seed // 5
    steps[leaf]["gains"][0]["limit"] = float(gains[leaf - 2] - abs(gains[leaf - 2]) / 10**14)
    with pytest.raises(exact.Rejected, match="more than the limit"):
        proven(case, steps)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", [1, 3, 4, 5])
def test_no_forged_field_gets_more_than_the_optimum(seed):
    (case, true, _), rng = random_tree(seed), np.random.default_rng(seed)
    optimum, verdicts = case.optimum(), set()
    for step in true[2:]:
        step["gains"][0]["limit"] += abs(step["gains"][0]["limit"]) / 100
    for _ in range(25):
        steps = copy.deepcopy(true)
        found = list(places(steps))
        holder, key = found[rng.integers(len(found))]
        holder[key] = changed(holder[key], rng)
        try:
            assert proven(case, steps) <= optimum
            verdicts.add("granted")
        except exact.Rejected:
            verdicts.add("refused")
    assert verdicts == {"refused", "granted"}


@pytest.mark.parametrize("seed", range(40))
def test_halving_and_settling_never_lower_the_function(seed):
    """The integers are small, so that every rounding and every tie shows."""
    rng, d = np.random.default_rng(seed), 2
    terms = rng.integers([[-30]] + [[-9]] * d + [[0]] * d, [[30]] + [[9]] * 2 * d, (1 + 2 * d, 7))
    least, most = sorted(rng.integers(0, 7, 2).tolist())

    def function(box, z):
        first, *t = np.array([1, *z, *-(z**2)]) @ box.terms
        t.sort(reverse=True)
        return first + max(sum(t[:size]) for size in range(box.least, min(box.most, len(t)) + 1))

    box = exact.Box(terms, least, most, 0, [0] * d, 1)
    for depth, side in enumerate(rng.choice([-1, 1], 6).tolist()):
        half = box.half(side)
        settled = half.settled()
        for z in map(np.array, itertools.product([-1, 0, 0.25, 1], repeat=d)):
            before = np.where(np.arange(d) == depth % d, (z + side) / 2, z)
            assert function(box, before) <= function(half, z) == function(settled, z)
            assert function(settled, z) <= settled.tested(0)[0]
        box = settled


def test_rounding_to_the_unit_never_lowers_a_term():
    rng = np.random.default_rng(0)
    X, w, mu = rng.uniform(0, 3, (3, 40, 2)).transpose(0, 2, 1)
    w, mu = w[0], mu[0]
    problem = exact.Problem(exact.Field(on_a_line(*w) | {"points": X.T, "weights": w}, ""))
    gain = exact.Boxes(exact.Field(boxes(mu, 1.0)["gains"][0], ""), exact.Node.root(problem))
    box = gain.box(exact.Exact.of(mu), rational([0.5, 1]), rational([2.5, 2]), 0, 2, 0)
    for z in map(np.array, itertools.product([-1, 0, 1], repeat=2)):
        t = mu - w * ((X.T - (1.5 + z * [1, 0.5])) ** 2).sum(axis=1)
        rounded = np.array([1, *z, *-(z**2)]) @ box.terms[:, 1:] / 4
        assert ((t <= rounded) & (rounded <= t + 7 / 4)).all()


def test_a_tie_with_the_limit_is_granted():
    # Each of the two pairs gains 2 − ½ at its mean, and the optimum is 1.
    problem = on_a_line(0, 1, 7, 8)
    assert granted(problem, boxes([1] * 4, 1.625)) == 0.75
    assert 1 - Fraction(1, 10**18) < granted(problem, boxes([1] * 4, 1.5)) <= 1
    assert granted(problem, boxes([0] * 4, 0.0)) == 0


def test_sizes_count_only_with_a_cutoff():
    # With two points in each cluster, 2 must go with 10, and a pair gains at most 2 − ½.
    sizes = {"low": np.full(4, 0), "high": np.full(4, 2), "min_size": 2, "max_size": 2}
    sizes |= {"together": np.zeros((0, 2), int), "apart": np.zeros((0, 2), int), "max_jaccard": 1}
    problem, mu = on_a_line(0, 1, 2, 10) | {"constraints": sizes}, [1, 1, 1, 32]
    assert granted(problem, boxes(mu, 1.625, cutoff=100.0)) == 35 - 3.25
    with pytest.raises(exact.Rejected, match="more than the limit"):
        granted(problem, boxes(mu, 1.625))


def test_a_region_is_charged_by_its_count_and_has_its_lower_faces_alone():
    problem, mu = on_a_line(0, 4, 8, 12), [10, 10, 10, 10]
    # Two neighbours gain their μ less 8. The first child has at most one mean below 5, so it pays
    # τ once, and the second has two, so it gets −τ back twice.
    first, second = boxes([11, 10, 10, 10], 12.5, [1]), boxes(mu, 13.0, [-0.5])
    assert granted(problem, region([0], [5], 1), first, boxes(mu, 12.25)) == 41 - 25 - 1
    assert granted(problem, region([0], [5], 1), boxes(mu, 12.25), second) == 40 - 26 + 1
    assert granted(problem, region([0], [5], 0), boxes(mu, 12.25), second) == 40 - 26 + 0.5

    problem = on_a_line(0, 4, 8)
    for mu, low, high in ([1, 0, 0], -1, 0), ([0, 0, 1], 7, 8):
        with pytest.raises(exact.Rejected, match="more than the limit"):
            granted(problem, region([low], [high], 0), boxes(mu, 0.99, [1]), FLOOR)
    assert granted(problem, region([7], [9], 0), boxes([0, 0, 1], 0.01, [1]), FLOOR) == 0


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_axes_are_the_columns_that_vary(form):
    points = np.array([[0, 3, 0, 5, 1], [0, 3, 2, 5, 1], [0, 3, 2, 0, 4]], dtype=float)
    axes = exact.Problem(exact.Field(on_a_line(0, 0, 0) | {"points": form(points)}, "")).axes
    assert (axes.integers * 2**axes.exponent).tolist() == [[0, 2, 2], [5, 5, 0], [1, 1, 4]]


ONES = [1, 1, 1]


@pytest.mark.parametrize(
    ("change", "proof", "reason"),
    [
        ({}, [boxes(ONES, math.inf)], "limit must be from"),
        ({}, [boxes(ONES, math.nan)], "limit must be from"),
        ({}, [boxes(ONES, 9.0, [1])], "tau must be no longer"),
        ({}, [boxes(ONES, 9.0, cutoff=-1.0)], "cutoff must be from 0"),
        ({}, [region([0], [1], 2), FLOOR, FLOOR], "count must be an integer from 0 to 1"),
        ({}, [region([0, 0], [1], 0), FLOOR, FLOOR], "low must have the length 1"),
        ({}, [region([0], [math.nan], 0), FLOOR, FLOOR], r"high\[0\] must be from"),
        ({}, [region([0], [1], 0) | {"children": 1}, FLOOR], "must have the length 2"),
        ({}, [summed([[0, 1, 2]]), boxes(ONES, 9.0)], "not be in a group"),
        ({"kind": "kernel", "kernel": np.eye(3)}, [boxes(ONES, 9.0)], "are for points"),
        ({"points": np.zeros((3, 2))}, [boxes(ONES, 9.0)], "1 to 8 columns"),
        ({"points": np.eye(3).repeat(3, axis=1)}, [boxes(ONES, 9.0)], "1 to 8 columns"),
    ],
)
def test_a_malformed_proof_is_refused_with_its_cause(change, proof, reason):
    with pytest.raises(exact.Rejected, match=reason):
        granted(on_a_line(0, 1, 2) | change, *proof)


def test_boxes_have_limits_of_their_own(monkeypatch):
    n, calls = exact.MAX_ORDER + 2, []
    problem, proof = on_a_line(*range(n)), boxes(np.full(n, 1e6), 1.4e9)
    assert granted(problem, proof, progress=lambda *x: calls.append(x)) == n * 1e6 - 2.8e9
    assert calls == sorted(calls)
    assert len(set(calls)) > 2
    assert calls[-1] == (n, n)
    monkeypatch.setattr(exact, "MAX_HELD", n)
    with pytest.raises(exact.TooLarge, match="integers at once"):
        granted(problem, proof)
    monkeypatch.setattr(exact, "MAX_CORNERS", 2 * n - 1)
    with pytest.raises(exact.TooLarge, match=r"10,004.*limit is 10,003"):
        granted(problem, proof, progress=lambda *x: pytest.fail("work began"))


@pytest.mark.parametrize("seed", range(6))
def test_what_the_other_checker_grants_is_granted_here(seed):
    case, steps, _ = random_tree(seed)
    for step in steps[2:]:
        step["gains"][0]["limit"] += float(case.optimum()) / 10
        step["warm_start"] = None
    with checker.judging():
        bound, _ = checker.proof_of({"proof": steps}).check(
            root_of(case.problem), checker.check_each
        )
    assert bound <= proven(case, steps) <= case.optimum()


def test_a_saved_tree_of_the_solver_is_verified(tmp_path, capsys):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(60, 2)) + 5 * rng.integers(0, 2, (60, 2))
    problem = neo.Problem.from_points(np.c_[points + 1e9, np.ones(60)], 3, 0.2, 0.05)
    result = neo.solve(problem, bound=neo.BranchAndPrice(work=0.3), tol=1e-4)
    assert len(result.certificate.leaves) > 1
    result.save(tmp_path / "tree.npz")
    assert exact.main([str(tmp_path / "tree.npz")]) == 0
    assert "Verified exactly" in capsys.readouterr().out
