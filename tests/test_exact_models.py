"""Loads, limits on similarity, further objectives and pools in the exact checker."""

import functools
import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, sparse

import neo_opt as neo
from neo_opt import checker
from neo_opt import exact_checker as exact
from neo_opt.bounds.checking import root_of, stated
from tests.rational import Rational, wide
from tests.test_exact_boxes import FAMILIES, boxes, highest_gain, proven
from tests.test_exact_checker import (
    FLOOR,
    branch,
    dual,
    fractions,
    only_unbounded_integers,  # noqa: F401
    summed,
)
from tests.truth import FURTHER_KINDS, KINDS, random_limits, tiny


def limited(case, **given):
    return replace(case, problem=case.problem.constrained(**given), constraints=given)


@functools.cache
def model(seed):
    return Rational(**vars(tiny(seed, (KINDS + FURTHER_KINDS)[seed % 7], seed % 3 == 0, True)))


def matrix(case, cover):
    return (np.asarray(cover) >> np.arange(len(case.data))[:, None]) & 1 == 1


def exact_root(problem):
    return exact.Node.root(exact.Problem(exact.Field(stated(problem), "problem")))


def ordinary(problem, steps):
    """What the other checker grants."""
    steps = [step | {"warm_start": None} if "mu" in step else step for step in steps]
    with checker.judging():
        return checker.proof_of({"proof": steps}).check(root_of(problem), checker.check_each).bound


def form(points, Q, y=1.0):
    return {"case": "Forms", "points": np.array([points]), "Q": np.array([Q]), "y": np.array([y])}


def distinct(by_weight, i, S, most=0, y=1.0):
    row = {"case": "Distinct", "by_weight": by_weight, "points": np.array([i]), "y": np.array([y])}
    return row | {"S": np.array([S], dtype=int), "most": np.array([most])}


def load(index, y):
    return {"case": "Load", "index": index, "y": np.array([np.zeros(len(y)), y], dtype=float)}


def random_rows(case, rng):
    """Rows of each new case. Some are made from the clusters of a cover, to be nearly tight."""
    n, node, covers = len(case.data), exact_root(case.problem), case.covers()
    Q = rng.integers(-3, 4, (3, 3))
    Q += np.eye(3, dtype=int) * -min(0, *(u @ Q @ u for u in np.array([*np.ndindex(2, 2, 2)])))
    rows = [form(rng.integers(n, size=3), Q)]
    rows += [load(index, np.eye(n)[rng.integers(n)]) for index in range(len(node.loads))]
    U = matrix(case, rng.choice(covers) if len(covers) else [1])
    i = int(U.sum(axis=1).argmax())
    for by_weight in True, False:
        rows += [distinct(by_weight, i, np.rint(128 * U[:, U[i]].mean(axis=1)))]
        rows += [distinct(by_weight, i, 128 * U[:, U[i].argmax()], max(node.high[i], 2))]
    return rows


# Covers and rows


@pytest.mark.parametrize("seed", range(28))
def test_feasibility_and_objective_are_those_of_brute_force(seed):
    case, rng = model(seed), np.random.default_rng(seed)
    feasible, problem = case.covers(), stated(case.problem)
    others = rng.permutation(replace(case, constraints={}).covers())
    for cover in [*rng.permutation(feasible)[:4], *others[:20]]:
        truth = case.cluster_costs[cover].sum() if (feasible == cover).all(axis=1).any() else None
        assert exact.objective(problem, sparse.csr_array(matrix(case, cover))) == truth


@pytest.mark.parametrize("seed", range(28))
def test_every_cover_meets_every_row_and_costs_what_the_matrix_says(seed):
    case = model(seed)
    if seed % 2 and "max_jaccard" not in case.constraints and case.total < 1.5 * len(case.data):
        case = limited(case, **case.constraints, max_jaccard=0.5)
    node, covers, n = exact_root(case.problem), case.covers(), len(case.data)
    U, w = matrix(case, range(1, 2**n)).astype(int), node.costs.w

    def by_cluster(R):
        forms = exact.Exact(((R.integers @ U) * U).sum(axis=0), R.exponent)
        return np.r_[0, fractions(forms) / fractions(exact.Exact(w.integers @ U, w.exponent))]

    assert (by_cluster(node.costs.capped()) == case.cluster_costs).all()
    for row in random_rows(case, np.random.default_rng(seed)):
        R, b = exact.Field(row, "row").case(exact.ROWS, node).weighted(node)
        parts = by_cluster(R)
        close = parts.astype(float)[covers].sum(axis=1) < b + 1e-9
        assert (parts[covers[close]].sum(axis=1) >= b).all()


@pytest.mark.parametrize("seed", range(28))
def test_the_checkers_agree_on_random_multipliers(seed):
    case, rng = model(seed), np.random.default_rng(seed)
    n, truth = len(case.data), case.optimum()
    rows = [row | {"y": row["y"] * rng.random() / 50} for row in random_rows(case, rng)]
    mu = rng.normal(size=n) / 10 + (float(truth) / case.total if truth < math.inf else 0)
    root = exact_root(case.problem)
    if root.empty:
        assert proven(case, [dual(mu, rows=rows)]) == truth
        return
    gain = exact.Eigenvalue(exact.Field(dual(mu, rows=rows)["gains"][0], "gain"), root)
    top = float(gain.bound(exact.Exact.of(mu), lambda lines: None)[2])
    proof = [dual(mu, rows=rows, spectrum=(0.0, top + 1e-10))]
    bound, other = proven(case, proof), ordinary(case.problem, proof)
    assert other <= bound <= truth
    assert bound == 0 or other == pytest.approx(float(bound), abs=1e-8)
    with pytest.raises(checker.Rejected):
        ordinary(case.problem, [dual(mu, rows=rows, spectrum=(0.0, top - 1e-6))])


def slack(problem, row, U):
    node = exact_root(problem)
    R, b = exact.Field(row, "row").case(exact.ROWS, node).weighted(node)
    w = fractions(node.costs.w)
    return sum(u @ fractions(R) @ u / (w @ u) for u in U.T.astype(int)) - b


@pytest.mark.parametrize("name", ["max_jaccard", "max_weighted_jaccard"])
def test_a_similarity_of_exactly_the_limit_is_feasible_and_its_rows_are_tight(name):
    problem = neo.Problem.from_points(np.arange(20.0)[:, None], 2, 0.3)
    U, by_weight = np.c_[np.arange(20) < 13, np.arange(20) >= 7], "weighted" in name
    assert exact.objective(stated(problem.constrained(**{name: 0.3 - 1e-14})), U) is None
    assert exact.objective(stated(problem := problem.constrained(**{name: 0.3})), U) == 364
    assert 0 <= slack(problem, distinct(by_weight, 10, 64 * U.sum(axis=1)), U) < 1e-14
    nested = np.c_[np.arange(20) < 6, np.ones(20, dtype=bool)]
    assert 0 <= slack(problem, distinct(by_weight, 0, 128 * nested[:, 0], 2), nested) < 1e-14


def test_a_share_of_exactly_the_limit_gains_nothing_from_a_huge_multiplier():
    group, U = np.arange(45) < 27, np.ones((45, 1), dtype=bool)
    free = neo.Problem.from_points(np.arange(45.0)[:, None], 1)
    problem = free.constrained(share=(group, 0.6, 0.6))
    assert exact.objective(stated(problem), U) == 7590
    case = replace(model(0), problem=problem)
    for index, y in itertools.product([1, 2], [1e10, 1e17, 1e30]):
        row = load(index, np.full(45, y))
        assert 0 <= slack(problem, row, U) < 1e-10 * y
        assert proven(case, [dual(np.full(45, y / 1e14), rows=[row])]) <= 7590


def test_a_group_has_no_limit_on_similarity():
    # Both clusters may hold all of a group.
    problem = neo.Problem.from_points(np.zeros((4, 1)), 2, 0.25).constrained(max_jaccard=0.25)
    part = dual([0], rows=[distinct(False, 0, [128], y=100.0)])
    proof = [summed([[0], [1, 2, 3]], theta=-1.0), part, FLOOR]
    case = replace(model(0), problem=problem)
    assert proven(case, proof) == proven(case, [proof[0], FLOOR, FLOOR])


THREE = neo.Problem.from_points(np.eye(3), 3, 2 / 3).constrained(
    load=([1, 2, 3], None, 5), max_jaccard=0.5
)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (form([0, 1], [[1, -3], [0, 1]]), "negative on no set"),
        (form([0, 1], [[2**31 + 1, 0], [0, 0]]), "no entry above"),
        (form([0, 1], [[2**62, 2**62], [2**62, 2**62]]), "no entry above"),
        (form([0, 1], [[1, -0.5], [0, 1]]), "not have the type"),
        (form([0, -1], [[1, 0], [-1, 1]]), "no entry below 0"),
        (form([0] * 13, np.eye(13, dtype=int)), "at most 12"),
        (form([0], [[1]], -1.0), "no entry below 0"),
        (load(1, [1, 1, 1]) | {"y": np.ones((2, 3))}, "0 for an infinite limit"),
        (load(2, [1, 1, 1]), "from 0 to 1"),
        (distinct(False, 0, [128, 0, 0], 2), "bound a count"),
        (distinct(False, 0, [128, 0, 0], 1), "bound a count"),
        (distinct(False, 0, [128, 64, 0], 3), "for a set"),
        (distinct(False, 0, [128, 0, 0], 5), "no entry above 4"),
        (distinct(False, 0, [129, 0, 0]), "no entry above 128"),
        (distinct(False, -1, [0, 0, 0]), "no entry below 0"),
        (distinct(False, 0, [0, 0, 0], y=-1.0), "no entry below 0"),
        (distinct("no", 0, [0, 0, 0]), "true or false"),
    ],
)
def test_both_checkers_refuse_a_malformed_row(row, reason):
    proof = [dual([0, 0, 0], rows=[row], test="trivial")]
    with pytest.raises(exact.Rejected, match=reason):
        proven(replace(model(0), problem=THREE), proof)
    with pytest.raises(checker.Rejected):
        ordinary(THREE, proof)


# Boxes


def highest_relaxed(t, rows):
    bounds = [(1, 1)] + [(0, 1)] * (len(t) - 1)
    solved = optimize.linprog(-t / 2**30, A_ub=rows, b_ub=np.zeros(len(rows)), bounds=bounds)
    return -solved.fun * 2**30 if solved.success else -math.inf


@pytest.mark.parametrize("seed", range(20))
def test_the_proposed_multipliers_are_those_of_the_linear_program(seed):
    """With sizes, a share and a load, which may be equations, and with many ties."""
    rng, n = np.random.default_rng(seed), 40
    group, values = rng.random(n) < 0.5, rng.integers(-3, 9, n)
    room = seed % 3
    rows = [[-15 - room, *np.ones(n)], [15, *-np.ones(n)], [-30 - room, *values], [30, *-values]]
    rows = np.array([*rows, [0, *(10 * group - 6)], [0, *(6 - room - 10 * group)]], dtype=int)
    t = rng.integers(-9, 9, (4, n + 1)) * 2**30 + seed % 2 * rng.integers(2**30, size=(4, n + 1))
    if seed == 0:
        rows[2:4, 0] = -500, 500
    for line, s in zip(t, exact.propose_multipliers(t, rows, -(2**50)).clip(0), strict=True):
        first, *rest = line - s @ rows
        value = max(first + np.maximum(rest, 0).sum(), -(2**50))
        assert value == pytest.approx(max(highest_relaxed(line, rows), -(2**50)), abs=100)


@functools.cache
def loaded(seed):
    """Points under loads, some μ, and the highest gain of a cluster that meets the loads."""
    rng = np.random.default_rng(seed)
    free = (
        wide(seed, FAMILIES[seed // 2 % 6]) if seed % 2 else Rational(**vars(tiny(seed, "points")))
    )
    n, case = len(free.data), free
    while not {"load", "share"} & set(case.constraints) or case.optimum() == math.inf:
        given = random_limits(free, rng) | {"max_size": n - int(rng.integers(2))}
        given.pop("max_weighted_jaccard", None)
        try:
            case = limited(free, **given)
        except neo.InputError:
            continue
    mu, node = float(case.optimum()) / n * rng.uniform(-0.5, 4, n), exact_root(case.problem)
    allowed = [
        (bits, u)
        for bits, u in enumerate(matrix(case, range(2**n)).T)
        if bits and all(a[u].total() <= most.total() for a, _, most in node.loads)
    ]
    gains = [sum(map(Fraction, mu[u])) - case.cluster_costs[bits] for bits, u in allowed]
    return case, mu, max(gains)


@pytest.mark.parametrize("seed", range(16))
def test_no_limit_below_a_cluster_that_meets_the_loads_is_granted(seed):
    case, mu, gain = loaded(seed)
    size = abs(mu).max()
    with pytest.raises(exact.Rejected, match="more than the limit"):
        proven(case, [boxes(mu, float(gain) - size / 1e14, cutoff=size)])
    X = case.data[:, np.ptp(case.data, axis=0) > 0]
    free = float(highest_gain(X, case.weights, mu, range(len(mu) + 1)))
    assert proven(case, [boxes(mu, free + size / 1e3, cutoff=size)]) <= case.optimum()


@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_the_least_limit_that_the_other_checker_grants_under_loads_is_granted(seed):
    case, mu, gain = loaded(seed)
    size = abs(mu).max()
    low, high = float(gain) - size, abs(mu).sum()
    for _ in range(12):
        try:
            ordinary(case.problem, [boxes(mu, (low + high) / 2, cutoff=100 * size)])
            high = (low + high) / 2
        except checker.Rejected:
            low = (low + high) / 2
    proof = [boxes(mu, high, cutoff=100 * size)]
    assert gain <= high
    assert ordinary(case.problem, proof) <= proven(case, proof) <= case.optimum()


def test_poor_multipliers_prove_no_false_limit(monkeypatch):
    (case, mu, gain), propose = loaded(2), exact.propose_multipliers
    for factor in -1, 0, 0.9, 1e9, 1e40:
        monkeypatch.setattr(
            exact, "propose_multipliers", lambda *x, f=factor: f * (propose(*x) + 1)
        )
        with pytest.raises(exact.Rejected, match="more than the limit"):
            proven(case, [boxes(mu, float(gain) - 1e-12, cutoff=1.0)])


# Pools


def only(order):
    return {"case": "Only", "order": np.array(order)}


def pool(case, covers, others=(), **fields):
    """With an `Only` at the root, it is true if it lists every feasible cover."""
    listed = {
        name: [{"matrix": sparse.csr_array(matrix(case, cover))} for cover in given]
        for name, given in (("covers", covers), ("others", others))
    }
    values = [float(case.cluster_costs[cover].sum()) for cover in [*covers, *others]]
    claims = {"objectives": np.array(values[: len(covers)]), "complete": True}
    claims |= {"lower_bound": min(values[len(covers) :], default=math.inf)}
    claims |= {"size": len(covers) or None, "within": None, "tol": 1e-9}
    proof = [only(range(len(case.data)))]
    return {"problem": stated(case.problem), "proof": proof} | listed | claims | fields


def ranked(case):
    covers = case.covers()
    return list(covers[np.argsort(case.cluster_costs[covers].sum(axis=1), kind="stable")])


@pytest.mark.parametrize("seed", range(28))
def test_only_tries_each_cover_of_its_node_once(seed):
    case, rng = model(seed), np.random.default_rng(seed)
    n, node, covers = len(case.data), exact_root(case.problem), case.covers()
    for i, j, child in rng.integers(0, [n, n, 3], (seed % 4, 3)).tolist():
        U = (covers[:, None] >> np.array([[i], [j]])) & 1 == 1
        shared, alone = (U[:, 0] & U[:, 1]).any(axis=1), (U[:, 0] & ~U[:, 1]).any(axis=1)
        parts = np.where(alone, 2 * shared, 1)
        child = rng.choice(parts) if len(parts) else child
        covers = covers[parts == child]
        node = exact.pair_branch(exact.Field({"point": i, "other": j}, "rule"), node)[child]
    tried = exact.Only(exact.Field(only(rng.permutation(n)), "Only"), node).covers()
    found = [sorted(sum(1 << i for i in u) for u in x) for x in tried if node.problem.admits(x)]
    assert sorted(found) == covers.tolist()


def cycle():
    """Its best covers tie."""
    A = np.roll(np.eye(4), 1, axis=1)
    problem = neo.Problem.from_graph(A + A.T, 2)
    return Rational(problem, "normalized_cut", A + A.T, np.ones(4), 4, 4)


def test_a_pool_bounds_the_covers_that_it_leaves_out():
    case = cycle()
    covers = ranked(case)
    assert exact.pool_bound(pool(case, covers)) == math.inf
    assert exact.pool_bound(pool(case, covers[:1], covers[1:])) == -1
    near = pool(case, covers[:2], covers[2:], size=None, within=0.3)
    assert exact.pool_bound(near) == Fraction(-2, 3)
    proof = [branch(3, point=0, other=1), FLOOR, only([3, 2, 1, 0]), FLOOR]
    together = [x for x in covers if 3 in x & 3]
    cut_short = pool(case, together, proof=proof, lower_bound=-2.0, complete=False)
    assert exact.pool_bound(cut_short) == -2


FALSE_POOLS = {
    "a cover left out": (lambda case, x: pool(case, x[:2], x[3:]), "not listed"),
    "a cover twice": (lambda case, x: pool(case, [x[0], x[0][::-1]], x[1:]), "listed once"),
    "an infeasible cover": (lambda case, x: pool(case, x, [np.array([7, 14])]), "be feasible"),
    "objectives that fall": (lambda case, x: pool(case, x[::-1]), "must rise"),
    "false objectives": (lambda case, x: pool(case, x, objectives=np.zeros(7)), "and not 0"),
    "a better other": (lambda case, x: pool(case, x[2:3], x[:2] + x[3:]), "to be complete"),
    "a bound above an other": (
        lambda case, x: pool(case, x[:1], x[1:], lower_bound=-0.9),
        "is -1, and not -0.9",
    ),
    "no bound for an other": (
        lambda case, x: pool(case, x[:1], x[1:], lower_bound=math.inf),
        "not be below",
    ),
    "a bound above the proof": (lambda case, x: pool(case, x, proof=[FLOOR]), "is claimed"),
    "too few covers": (lambda case, x: pool(case, x[:2], x[2:], size=3), "to be complete"),
    "no covers": (lambda case, x: pool(case, [], x, within=0.0), "to be complete"),
    "too wide a range": (
        lambda case, x: pool(case, x[:2], x[2:], size=None, within=0.4),
        "to be complete",
    ),
    "a tie": (lambda case, x: pool(case, x[:1], x[1:], size=None, within=0.0), "to be complete"),
    "a tie hidden by the bound": (
        lambda case, x: pool(case, x[:1], x[1:], size=None, within=0.0, lower_bound=-1 + 5e-10),
        "to be complete",
    ),
    "a tie hidden by the objective": (
        lambda case, x: pool(
            case, x[:1], x[1:], size=None, within=0.0, objectives=np.array([-1 - 5e-10])
        ),
        "to be complete",
    ),
    "a negative range": (
        lambda case, x: pool(case, x[:1], x[1:], size=None, within=-0.1),
        "within must be from 0",
    ),
    "a size of 0": (lambda case, x: pool(case, x[:1], x[1:], size=0), "size must be an integer"),
    "an infinite tol": (
        lambda case, x: pool(case, x[2:3], x[:2] + x[3:], tol=math.inf),
        "tol must be from 0",
    ),
    "a point left out": (lambda case, x: pool(case, x, proof=[only([0, 1, 2, 2])]), "point once"),
}


@pytest.mark.parametrize("name", FALSE_POOLS)
def test_a_false_pool_is_refused_with_its_cause(name):
    forge, reason = FALSE_POOLS[name]
    with pytest.raises(exact.Rejected, match=reason):
        exact.pool_bound(forge(cycle(), ranked(cycle())))


def test_an_objective_of_zero_may_be_saved_with_the_rounding_of_its_parts():
    costs = np.array([0.1, 0.2, -0.1, -0.2])
    problem = stated(neo.Problem.from_quadratic(np.zeros((4, 4)), 2, costs=costs))
    result = {"problem": problem, "cover": {"matrix": np.eye(2).repeat(2, axis=0)}}
    result |= {"status": "feasible", "lower_bound": -math.inf}
    assert "between -inf and 0" in exact.check(result | {"objective": 2.0**-54})
    with pytest.raises(exact.Rejected, match="is 0, and not 1e-08"):
        exact.check(result | {"objective": 1e-8})


def test_in_a_result_only_proves_that_no_cover_is_feasible(monkeypatch):
    case = cycle()
    none = limited(case, cannot_link=[(0, 1), (1, 2)], load=([1, 0, 1, 0], None, 1))
    proof = [only(range(4))]
    assert proven(none, proof) == ordinary(none.problem, proof) == math.inf
    with pytest.raises(exact.Rejected, match="not listed"):
        proven(case, proof)
    with pytest.raises(checker.Rejected):
        ordinary(case.problem, proof)
    monkeypatch.setattr(exact, "MAX_STEPS", 3)
    with pytest.raises(exact.TooLarge, match="over 3 steps"):
        proven(none, proof)
