"""The exact checker, against brute force in fractions and against forged proofs."""

import ast
import copy
import functools
import itertools
import math
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import neo_opt as neo
from neo_opt import exact_checker as exact
from neo_opt.bounds.certificate import fields_of
from neo_opt.bounds.checking import stated
from tests.archive.editing import edited
from tests.rational import FAMILIES, Rational, wide
from tests.truth import tiny

RELEASED = Path(__file__).parent / "archive" / "version_1"
METHODS = {
    "spectral": neo.Spectral(),
    "cuts": neo.Semidefinite(cuts=True, max_steps=60),
    "tree": neo.BranchAndCut(2, enumeration=False),
    "groups": neo.Groups(2, work=1),
}
FLOOR = {"case": "Floor"}


@pytest.fixture(autouse=True)
def only_unbounded_integers(monkeypatch):
    """NumPy turns integers into floats, or lets them overflow, without a word."""
    construct = exact.Exact.__init__

    def checked(self, *arguments):
        construct(self, *arguments)
        assert {type(self.exponent), *map(type, self.integers.flat)} <= {int, bool}

    monkeypatch.setattr(exact.Exact, "__init__", checked)


def rational(seed, kind=None, constrained=False):
    return Rational(**vars(tiny(seed, kind, constrained)))


def optimum(case):
    return case.optimum() if len(case.covers()) else math.inf


def fractions(x):
    return x.integers * Fraction(2) ** x.exponent


def on_a_line(*places, k=2, alpha=0.0, beta=0.0):
    n, points = len(places), np.array(places, dtype=float)[:, None]
    budgets = {"k": k, "alpha": alpha, "beta": beta}
    return {
        "kind": "points",
        "points": points,
        "weights": np.ones(n),
        "active": np.arange(n),
        **budgets,
    }


def dual(mu, **fields):
    gain = {"case": "Eigenvalue", "N": None, "N_scale": 1.0, "Q": None, "rows": [], "cap": None}
    gain |= {"test": "dense", "spectrum": (0.0, 0.0), "degree": 0}
    return {"case": "Dual", "mu": np.array(mu, dtype=float), "gains": [gain | fields]}


def branch(children, **rule):
    name = "CountBranch" if "count" in rule else "PairBranch"
    return {"case": "Branch", "rule": {"case": name, **rule}, "children": children}


def summed(groups, theta=0.0, eta=0.0):
    whole = {"case": "Sum", "groups": [np.array(group) for group in groups], "shift": 0.0}
    return whole | {"prices": (theta, eta), "children": len(groups)}


def granted(problem, *proof, claim=-math.inf, progress=None):
    n = len(problem["weights"])
    budgets = n, problem["k"], n + round(problem["alpha"] * n), n - round(problem["beta"] * n)
    certificate = {"proof": proof, "lower_bound": claim, "budgets": budgets}
    certificate |= {"fingerprint": np.zeros((3, n)), "mu": proof[0].get("mu", np.zeros(n))}
    return exact.proven_bound(problem, certificate, progress)


def just_under(bound, value):
    return value - Fraction(1, 10**12) < bound <= value


# Arithmetic


def test_doubles_are_read_exactly():
    values = [0.0, -0.0, 5e-324, -2.2250738585072014e-308, 0.1, -3.0, sys.float_info.max]
    assert list(fractions(exact.Exact.of(values))) == list(map(Fraction, values))
    assert exact.Exact.of(np.array([2**63 - 1, 2**63 - 1])).total() == 2**64 - 2


@pytest.mark.parametrize("bits", [1, 26, 27, 53, 215, 216])
def test_a_product_in_limbs_is_the_product(bits):
    rng = np.random.default_rng(bits)
    A = np.tril(rng.integers(-(2**62), 2**62, (70, 63))).astype(object) ** 5 >> 310 - bits
    A[3], A[68] = 2**bits - 1, 1 - 2**bits  # the limbs that come nearest to overflow
    assert np.array_equal(exact.gram(exact.Exact(A)).integers, A @ A.T)


@pytest.mark.parametrize("weights", [[1.0, 4.0], [2.0, 0.3], [1e-300, 7.0, 1e300], [5e-324]])
def test_roots_err_to_the_safe_side(weights):
    w = exact.Exact.of(weights)
    r, z = fractions(exact.root_below(w)), fractions(exact.inverse_root_above(w))
    for ratio in [*(r * r / fractions(w)), *(1 / (z * z * fractions(w)))]:
        assert 1 - Fraction(1, 2**60) < ratio <= 1


def test_an_eigenvalue_is_bounded_whatever_floating_point_proposes(monkeypatch):
    w = np.array([1.0, 2.0, 5.0])
    T, w = exact.Exact.of(np.outer(w, w) - 3 * np.diag(w)), exact.Exact.of(w)
    assert just_under(-exact.eigenvalue_bound(T, w, lambda lines: None), -5)
    rng = np.random.default_rng(0)
    cholesky = np.linalg.cholesky
    for error in [1e-16, 1e-8, 1.0] * 10:
        monkeypatch.setattr(
            np.linalg, "cholesky", lambda A, e=error: cholesky(A) * rng.normal(1, e, A.shape)
        )
        assert exact.eigenvalue_bound(T, w, lambda lines: None) >= 5


# Covers and nodes


@pytest.mark.parametrize("seed", range(24))
def test_feasibility_and_objective_are_those_of_brute_force(seed):
    case = wide(seed) if seed < 12 else rational(seed, constrained=True)
    n, k, problem = len(case.data), case.problem.k, stated(case.problem)
    feasible, rng = case.covers(), np.random.default_rng(seed)
    covers = [*rng.permutation(feasible)[:5], *np.sort(rng.integers(0, 2**n, (200, k)))]
    covers = [cover for cover in covers if np.bitwise_count(cover).sum() == case.total]
    for cover in [*covers, np.full(k, 1)]:
        U = (cover >> np.arange(n)[:, None]) & 1 == 1
        truth = case.cluster_costs[cover].sum() if (feasible == cover).all(axis=1).any() else None
        assert exact.objective(problem, sparse.csr_array(U)) == truth


def test_repeated_entries_of_a_sparse_matrix_add_up():
    points = {"shape": [3, 1], "data": np.array([2.0**60, 1, -(2.0**60), 4, 1])}
    points |= {"indices": np.zeros(5, dtype=int), "indptr": np.array([0, 3, 5, 5])}
    problem = on_a_line(1, 5, 0, k=1) | {"points": points}
    assert exact.objective(problem, np.ones((3, 1))) == 14
    assert just_under(granted(problem, dual([6, 14, 9])), 14)


@pytest.mark.parametrize("seed", range(12))
def test_every_cover_stays_in_a_child_and_meets_its_rows(seed):
    case, rng = rational(seed, constrained=seed > 3), np.random.default_rng(seed)
    n, k = len(case.data), case.problem.k
    root = exact.Node.root(exact.Problem(exact.Field(stated(case.problem), "problem")))
    w = fractions(root.costs.w)

    def holds(node, U, M):
        pairs = np.array(sorted(node.pairs), dtype=int).reshape(-1, 3)
        rows = [{"case": "Pairs", "pairs": pair[None], "y": np.ones(1)} for pair in pairs]
        rows += [{"case": "Cuts", "points": rng.integers([0, 0, -1, -1], n)[None], "y": np.ones(1)}]
        rows += [
            {"case": "Load", "index": 0, "y": np.eye(2 * n)[rng.integers(2 * n)].reshape(2, n)}
        ]
        sums = [exact.Field(row, "row").case(exact.ROWS, node).weighted(node) for row in rows]
        counts = (node.low <= U.sum(axis=1)) & (U.sum(axis=1) <= node.high)
        return counts.all() and all((fractions(R) * M).sum() >= b for R, b in sums)

    for cover in rng.permutation(case.covers())[:4]:
        node, U = root, (cover >> np.arange(n)[:, None]) & 1
        M = sum(np.outer(u, u) * (1 / (w @ u)) for u in U.T)
        for i, j, count in rng.integers(0, [n, n, k + 1], (4, 3)).tolist():
            rule = (
                branch(2, point=i, count=count)
                if rng.random() < 0.3
                else branch(3, point=i, other=j)
            )["rule"]
            (node,) = (
                x for x in exact.Field(rule, "rule").case(exact.RULES, node) if holds(x, U, M)
            )
            assert not node.empty
            chains = node.chains()
            assert all((U[a] == U[b]).all() for a, b in np.argwhere(chains[:, None] == chains))


@pytest.mark.parametrize("seed", range(12))
def test_the_least_price_of_the_counts_is_that_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    fields = on_a_line(0, 1, 2, 3, k=3, alpha=rng.integers(-1, 5) / 4, beta=rng.integers(1, 3) / 4)
    problem = exact.Problem(exact.Field(fields, "problem"))
    problem.low, problem.high = np.sort(rng.integers(0, 4, (2, 4)), axis=0)
    node, mu = exact.Node.root(problem), rng.integers(-9, 9, 4)
    F = np.array(list(itertools.product(*map(range, problem.low, problem.high + 1))))
    F = F[(F.sum(axis=1) == problem.total) & ((F > 0).sum(axis=1) >= problem.covered)]
    assert node.empty == (len(F) == 0)
    assert node.empty or node.least(exact.Exact.of(mu)) == (F @ mu).min()


# Proofs written by hand


def test_each_form_of_n_proves_the_same():
    # With μ = 2, this N makes S twice the identity, so the bound is 8 − 2·2.
    x = np.array([0, 2, 10, 12])
    N = np.maximum((x[:, None] - x) ** 2 / 2 - 2, 0)
    packed = N[np.tril_indices(4)]
    forms = [(N, 1.0), (sparse.csr_array(N / 4), 4.0), (packed.astype(np.uint8), 1)]
    for N, scale in [*forms, (packed.astype(np.float16) * 2, 0.5)]:
        assert just_under(granted(on_a_line(*x), dual([2, 2, 2, 2], N=N, N_scale=scale)), 4)


def test_a_cap_keeps_a_far_point_from_swamping_the_rest():
    problem = on_a_line(0, 2, 1e150)
    assert just_under(granted(problem, dual([2, 2, 2], cap=2.0)), 2)
    assert granted(problem, dual([2, 2, 2])) == 0


def test_a_tree_proves_the_least_of_its_leaves_and_a_best_the_most():
    problem, tight = on_a_line(1, 5, 0, k=1), dual([6, 14, 9])
    assert just_under(granted(problem, branch(2, point=0, count=0), FLOOR, tight), 14)
    assert granted(problem, branch(2, point=0, count=0), tight, FLOOR) == 0
    assert just_under(granted(problem, {"case": "Best", "children": 3}, FLOOR, tight, FLOOR), 14)


def test_a_deep_tree_needs_no_deep_stack():
    spine = [branch(2, point=0, count=0), FLOOR] * sys.getrecursionlimit()
    assert just_under(granted(on_a_line(1, 5, 0, k=1), *spine, dual([6, 14, 9])), 14)


def test_an_empty_node_has_an_infinite_bound():
    free = stated(neo.Problem.from_points(np.eye(2), 1))["constraints"]
    problem = on_a_line(0, 1, k=1) | {"constraints": free | {"high": np.array([0, 1])}}
    assert granted(problem, FLOOR, claim=math.inf) == math.inf
    # Both points are in the one cluster, yet apart. Only a bound above k‖G‖ can show that.
    problem["constraints"] = free | {"apart": np.array([[0, 1]])}
    rows = [{"case": "Pairs", "pairs": np.array([[0, 0, 1]]), "y": np.array([100.0])}]
    assert granted(problem, dual([100, 100], rows=rows), claim=math.inf) == math.inf


def test_a_sum_pays_for_a_kernel_that_is_not_semidefinite():
    # The one cover costs −1, and each of its parts 0. The least eigenvalue is −1.
    problem = on_a_line(0, 0, k=1) | {"kind": "kernel", "kernel": 1 - np.eye(2)}
    assert just_under(granted(problem, summed([[0], [1]]), FLOOR, FLOOR), -2)


def test_a_sum_prices_the_budgets():
    # Each point is cheapest in one cluster, at 1 − 3. The budgets add −1·3 + 3·2.
    problem = on_a_line(0, 1, 5, beta=1 / 3)
    assert granted(problem, summed([[0], [1, 2]], theta=-1.0, eta=3.0), FLOOR, FLOOR) == -3


def test_a_cluster_may_miss_a_group_or_have_few_points_in_it():
    groups = summed([[0], [1]])
    assert granted(on_a_line(0, 10), groups, dual([-5]), dual([-5])) == 0
    problem = stated(neo.Problem.from_points([[0], [10]], 1).constrained(min_size=2))
    part = dual([100], rows=[{"case": "Load", "index": 0, "y": np.array([[100.0], [0]])}])
    assert granted(problem, groups, part, part) == 0


def test_a_shared_cluster_is_paid_for():
    # The multiplier cancels G, and leaves the cost of the cluster of both points.
    root = exact.Node.root(exact.Problem(exact.Field(on_a_line(0, 2, alpha=0.5), "problem")))
    node = exact.pair_branch(exact.Field({"point": 0, "other": 1}, "rule"), root)[2]
    proof = dual(
        [0, 0], rows=[{"case": "Pairs", "pairs": np.array([[2, 0, 1]]), "y": np.array([2.0])}]
    )
    assert exact.Dual(exact.Field(proof, "Dual"), node).bound([], lambda lines: None) == 2


CUT = {"case": "Cuts", "points": np.array([[0, 1, 2]]), "y": np.ones(1)}
PAIR = {"case": "Pairs", "pairs": np.array([[0, 0, 1]]), "y": np.ones(1)}


@pytest.mark.parametrize(
    ("proof", "reason"),
    [
        ([branch(2, point=0, other=1), FLOOR, FLOOR], "children must have the length 3"),
        ([branch(2, point=-1, count=0), FLOOR, FLOOR], "point must be an integer from 0 to 2"),
        ([branch(2, point=0, count=0.5), FLOOR, FLOOR], "count must be an integer"),
        ([FLOOR, FLOOR], "one whole proof"),
        ([{"case": "Best", "children": 0}], "children must have the length 1"),
        ([dual([0, 0, 0], N=-np.ones(6))], "N must have no entry below 0"),
        ([dual([0, 0, 0], N=np.ones(6), N_scale=-1.0)], "N_scale must be from 0"),
        ([dual([0, 0, 0], N=sparse.csr_array(np.tri(3)))], "N must be symmetric"),
        ([dual([0, 0, 0], Q=np.ones((3, 1), dtype=np.float32))], "Q must not have the type"),
        ([dual([0, 0, math.nan])], "mu must be finite"),
        ([dual([0, 0, 0], rows=[CUT | {"y": -np.ones(1)}])], "y must have no entry below 0"),
        ([dual([0, 0, 0], rows=[CUT | {"points": np.array([[-1, 1, 2]])}])], "2 to 16 points"),
        ([dual([0, 0, 0], rows=[PAIR])], "pairs of the node"),
        ([summed([[0, 1], [1, 2]]), FLOOR, FLOOR], "each point once"),
        ([summed([[0, 1, 2]], eta=-1.0), FLOOR], "no negative second entry"),
        ([summed([[0, 1, 2]]), {"case": "Best", "children": 1}, FLOOR], "case must be one of"),
    ],
)
def test_a_malformed_proof_is_refused_with_its_cause(proof, reason):
    with pytest.raises(exact.Rejected, match=reason):
        granted(on_a_line(0, 1, 5), *proof)


def test_a_claim_one_step_too_high_is_refused():
    problem = on_a_line(1, 5, 0, k=1)
    with pytest.raises(exact.Rejected, match=r"claimed, but only 13\.9"):
        granted(problem, dual([6, 14, 9]), claim=math.nextafter(14, 15))


def test_only_the_largest_matrix_counts_against_the_limit():
    n, calls = exact.MAX_ORDER + 2, []
    problem, whole = on_a_line(*range(n)), dual(np.zeros(n))
    with pytest.raises(exact.TooLarge, match=r"5,002.*limit is 5,000.* GB"):
        granted(problem, whole, progress=lambda *counts: calls.append(counts))
    assert calls == []

    # Two of the first three points must share a cluster, and they are at least 1 apart.
    groups = summed([[0, 1, 2], range(3, n)])
    proof = {"case": "Best", "children": 2}, whole, groups, dual([0.5] * 3, cap=0.5), FLOOR
    assert just_under(granted(problem, *proof, progress=lambda *x: calls.append(x)), 0.5)
    assert calls == sorted(calls)
    assert calls[-1] == (3, 3)
    with pytest.raises(exact.TooLarge):
        granted(problem, *proof, claim=1.0)


# The package's proofs


@functools.cache
def proven(family, seed, method):
    constrained = family == "constrained"
    case = wide(seed, family) if family in FAMILIES else rational(seed, constrained=constrained)
    return case, neo.certify(case.problem, method=METHODS[method])


def as_released(certificate):
    """The same proof in the fields of versions 1 and 2."""
    names = "lower_bound kind mu N Q cuts cut_multipliers spectrum degree budgets fingerprint"
    fields = {name: getattr(certificate, name) for name in f"{names} prices shift cap".split()}
    return fields | {x: list(map(vars, getattr(certificate, x))) for x in ("leaves", "groups")}


# Between them, these have every case of a proof, a rule and a row.
CHANGED = [
    *(("plain", seed, "tree") for seed in (0, 3, 14, 21)),
    *(("constrained", seed, "tree") for seed in (1, 7, 89)),
    *(("constrained", seed, "groups") for seed in (0, 5)),
    ("far_point", 1, "tree"),
    ("uneven_weights", 2, "groups"),
    ("extreme_edges", 1, "spectral"),
]
PROOFS = [
    *CHANGED,
    *((family, 2, method) for family in FAMILIES for method in ("spectral", "cuts")),
    *((family, 3, "groups") for family in FAMILIES[:9]),
]


@pytest.mark.parametrize(("family", "seed", "method"), PROOFS)
def test_an_honest_bound_lies_between_its_claim_and_the_optimum(family, seed, method):
    case, certificate = proven(family, seed, method)
    is_released = "max_jaccard" not in case.constraints  # whose rows need the current format
    for fields in [fields_of(certificate)] + [as_released(certificate)] * is_released:
        bound = exact.proven_bound(stated(case.problem), fields)
        assert isinstance(bound, Fraction) or math.isinf(bound)
        assert certificate.lower_bound <= bound <= optimum(case)


def test_a_released_tree_needs_all_its_leaves_and_its_root_is_only_read():
    case, certificate = proven("plain", 3, "tree")
    problem, fields, n = stated(case.problem), as_released(certificate), len(case.data)
    leaves, calls = fields["leaves"], []
    exact.proven_bound(problem, fields, lambda done, total: calls.append(total - done))
    assert calls[-2:] == [n, 0]
    for change, reason in [
        ({"leaves": leaves[1:]}, "has no proof"),
        ({"leaves": leaves + leaves[:1]}, "end where no other goes"),
        ({"N": -np.ones((n, n))}, "N must have no entry below 0"),
    ]:
        with pytest.raises(exact.Rejected, match=reason):
            exact.proven_bound(problem, fields | change)


def test_a_certificate_verifies_itself_exactly():
    case, certificate = proven("plain", 0, "tree")
    bound = certificate.verify(case.problem, exact=True)
    assert isinstance(bound, Fraction)
    assert certificate.lower_bound <= bound <= case.optimum()


def places(value):
    """Each container inside a value, with each of its keys."""
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        if key not in ("history", "warm_start", "factor", "status", "method"):
            yield value, key
            if isinstance(value[key], tuple):
                value[key] = list(value[key])
            if isinstance(value[key], dict | list):
                yield from places(value[key])


def changed(value, rng):
    """Something like the value, or of another type."""
    options = [
        None,
        "Floor",
        True,
        -1,
        2**70,
        math.nan,
        math.inf,
        [],
        {},
        np.ones(1),
        np.array("a"),
    ]
    factor = rng.choice([-1e6, -1, 0, 0.5, 1 + 1e-15, 1.001, 2, 1e18, 1e300])
    if rng.random() < 0.15:
        return options[rng.integers(len(options))]
    if isinstance(value, np.ndarray) and value.size and value.ndim:
        one, place = value.copy(), rng.integers(value.size)
        one.flat[place] = value.flat[rng.integers(value.size)]
        types = [np.float16, np.float32, np.longdouble, np.int8, np.uint64, bool, complex]
        options = [
            one,
            value * factor,
            value + factor,
            value + 1,
            0 - value,
            value[::-1],
            value[1:],
        ]
        options += [value.T, value[None], value.astype(types[rng.integers(len(types))])]
    elif isinstance(value, list) and value:
        options = [value[1:], value[:-1], value[::-1], value + value[-1:]]
    elif isinstance(value, int | float):
        options = [value + 1, value - 1, -value, value * factor, value + factor, np.float32(value)]
    return options[rng.integers(len(options))]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("family", "seed", "method"), CHANGED)
def test_no_change_to_a_proof_gets_more_than_the_optimum(family, seed, method):
    case, certificate = proven(family, seed, method)
    rng, truth, verdicts = np.random.default_rng(seed), optimum(case), set()
    for true in [fields_of(certificate), as_released(certificate)] * 15:
        fields = copy.deepcopy(true)
        for _ in range(rng.integers(1, 3)):
            found = list(places(fields))
            holder, key = found[rng.integers(len(found))]
            holder[key] = changed(holder[key], rng)
        try:
            bound = exact.proven_bound(stated(case.problem), fields | {"lower_bound": -math.inf})
        except exact.Rejected:
            verdicts.add("refused")
        else:
            verdicts.add("granted")
            assert bound <= truth
    assert verdicts == {"refused", "granted"}


# Files


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    problem = tiny(1, "points").problem
    path = tmp_path_factory.mktemp("exact") / "result.npz"
    neo.solve(problem, bound=METHODS["tree"], effort=0.05).save(path)
    return path


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_change_to_a_result_raises_anything_but_a_refusal(saved):
    rng, refused = np.random.default_rng(0), 0
    for true in [exact.read_file(path)[1] for path in (saved, RELEASED / "result.npz")] * 100:
        result = copy.deepcopy(true) | {"certificate": None, "lower_bound": -math.inf}
        found = list(places({x: result[x] for x in ("problem", "cover")}))[1:]
        holder, key = found[rng.integers(len(found))]
        holder[key] = changed(holder[key], rng)
        try:
            assert "Verified exactly" in exact.check(result)
        except exact.Rejected:
            refused += 1
    assert 50 < refused < 200


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda result: {"objective": result["objective"] * (1 - 1e-6)}, "cover's objective is"),
        (lambda result: {"lower_bound": result["objective"] * 1.01}, "is claimed, but only"),
        (lambda result: {"certificate": None}, "has no certificate"),
        (
            lambda result: {"problem": {"problem": result["problem"]["problem"] | {"k": 1}}},
            "not feasible",
        ),
    ],
)
def test_a_false_claim_in_a_file_is_refused(saved, tmp_path, capsys, change, reason):
    def edit(manifest, arrays):
        result = manifest["content"]["result"]
        result.update(change(result))

    assert exact.main([str(edited(saved, tmp_path / "false.npz", edit))]) == 1
    assert reason in capsys.readouterr().err


def test_a_file_without_a_result_is_refused(saved, tmp_path, capsys):
    (tmp_path / "cut.npz").write_bytes(saved.read_bytes()[:500])
    for path in tmp_path / "cut.npz", tmp_path / "absent.npz", RELEASED / "cover.npz":
        assert exact.main([str(path)]) == 1
        assert capsys.readouterr().err.startswith(f"Rejected: cannot read {path}")


def test_a_released_file_is_checked(capsys):
    assert exact.main([str(RELEASED / "result.npz")]) == 0
    assert "between -1.77297300" in capsys.readouterr().out
    # This bound came from a search that leaves no certificate.
    assert exact.main([str(RELEASED / "exact.npz")]) == 1
    assert "but only -1.85" in capsys.readouterr().err


def test_a_copy_runs_without_the_package(saved, tmp_path):
    blocked = "import runpy, sys; sys.modules.update(neo_opt=None, neo_solvers=None, scipy=None)"
    run = "sys.argv.pop(0); runpy.run_path(sys.argv[0], run_name='__main__')"
    command = [sys.executable, "-c", f"{blocked}; {run}", shutil.copy(exact.__file__, tmp_path)]
    done = subprocess.run([*command, saved], capture_output=True, text=True, check=True)
    _, fraction, verdict = done.stdout.splitlines()
    bound = Fraction(fraction.removeprefix("Exact bound: "))
    below, above = map(Fraction, verdict.removesuffix(".").split()[-3::2])
    assert just_under(below, bound)
    assert neo.load(saved).lower_bound <= bound <= rational(1, "points").optimum() <= above


def test_it_imports_only_numpy_and_the_standard_library():
    nodes = list(ast.walk(ast.parse(Path(exact.__file__).read_text(encoding="utf-8"))))
    modules = [x.name for node in nodes if isinstance(node, ast.Import) for x in node.names]
    modules += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {x.partition(".")[0] for x in modules} - sys.stdlib_module_names == {"numpy"}
