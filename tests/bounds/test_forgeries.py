"""No change to a true proof makes the checker grant more than brute force finds."""

import contextlib
import copy
import math
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from benchmarks import data
from neo_opt import checker
from neo_opt import exact_checker as exact
from neo_opt.bounds.checking import root_of, stated
from neo_opt.cli import main
from neo_opt.errors import CertificateError
from tests import test_exact_checker as proofs
from tests import test_exact_models as models
from tests.archive.editing import edited
from tests.rational import Rational
from tests.truth import tiny

POINTS = np.random.default_rng(3).normal(size=(7, 2))
TREE = neo.BranchAndCut(1, enumeration=False)
TYPES = [np.float32, np.float16, np.longdouble, np.int8, np.int64, np.uint8, np.complex128]
PARTS = "mu N N_scale Q cuts cut_multipliers pairs pair_multipliers size_multipliers".split()  # noqa: SIM905


def exactly(case):
    return Rational(**vars(case))


def seven(kind, *budgets):
    given = POINTS if kind == "points" else POINTS @ POINTS.T
    problem = getattr(neo.Problem, f"from_{kind}")(given, *budgets)
    b = problem.budgets
    return Rational(problem, kind, given, np.ones(7), b.total, b.covered)


def constrained():
    case, given = (
        seven("points", 2, 1 / 7),
        {"max_size": 5, "cannot_link": [(0, 3)], "must_link": [(1, 2)]},
    )
    return replace(case, problem=case.problem.constrained(**given), constraints=given)


TRUE_PROOFS = {
    "gram": lambda: (seven("points", 2, 1 / 7), neo.Spectral()),
    "cuts": lambda: (exactly(tiny(2)), neo.Semidefinite(cuts=True, max_steps=100)),
    "tree": lambda: (seven("points", 2, 2 / 7, 1 / 7), TREE),
    "constrained": lambda: (constrained(), TREE),
    "groups": lambda: (seven("points", 2), neo.Groups(4)),
    "kernel groups": lambda: (seven("kernel", 2, 1 / 7), neo.Groups(4)),
}


@cache
def true_proof(name):
    case, bound = TRUE_PROOFS[name]()
    return case.problem, neo.certify(case.problem, method=bound), case.optimum()


def forged(value, rng):
    """Other numbers in the place of these, and often of another type."""
    if value is None or rng.random() < 0.03:
        return None
    x = np.array(value.toarray() if sparse.issparse(value) else value)
    if x.dtype.kind == "i" and rng.random() < 0.7:
        x = x + (rng.random(x.shape) < 2 / (x.size + 1)) * rng.integers(-2, 3, x.shape)
    else:
        size, signs = 10 ** rng.uniform(-12, 12) ** rng.choice([1, 1, 1, 3]), rng.choice([-1, 1])
        x = [x, x * size, x * signs, x + signs * size, x * (1 + 1e-3 * rng.normal(size=x.shape))][
            rng.integers(5)
        ]
    if rng.random() < 0.5:
        x = np.asarray(x).astype(TYPES[rng.integers(len(TYPES)) * rng.integers(2)])
    return np.asarray(x)[()]


def with_forged_field(certificate, rng):
    parts = "leaves" if certificate.leaves else "groups"
    if (leaves := list(getattr(certificate, parts))) and rng.random() < 0.5:
        index, name = rng.integers(len(leaves)), rng.choice([*PARTS, "path", "ceiling", "rows"])
        leaves[index] = replace(leaves[index], **{name: forged(getattr(leaves[index], name), rng)})
        return replace(certificate, **{parts: tuple(leaves)})
    names = ["prices", "prices", "shift", "cap"] if certificate.groups else ["mu", "N", "Q", "cap"]
    name = rng.choice([*names, "cut_multipliers", "spectrum", "fingerprint"])
    return replace(certificate, **{name: forged(getattr(certificate, name), rng)})


@pytest.mark.parametrize("name", TRUE_PROOFS)
@pytest.mark.filterwarnings("ignore")
@settings(max_examples=150)
@given(seed=st.integers(0, 10**9))
def test_whatever_is_granted_to_forged_fields_is_true(name, seed):
    (problem, certificate, optimum), rng = true_proof(name), np.random.default_rng(seed)
    for _ in range(rng.integers(1, 3)):
        certificate = with_forged_field(certificate, rng)
    try:
        granted = replace(certificate, lower_bound=-np.inf).verify(problem)
    except CertificateError:
        return
    assert replace(certificate, lower_bound=granted).verify(problem) <= optimum


def places(value):
    """Each container in a proof's fields, with each key under which it holds numbers."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            yield from places(item)
        elif not isinstance(item, str):
            yield value, key


@pytest.mark.parametrize("name", TRUE_PROOFS)
@pytest.mark.filterwarnings("ignore")
def test_the_most_that_a_forged_proof_may_claim_is_true(name):
    (problem, certificate, optimum), rng = true_proof(name), np.random.default_rng(0)
    root, passed = root_of(problem), 0
    for _ in range(400):
        parts = [
            part | {"warm_start": None} if "mu" in part else part
            for part in checker.listed(certificate.proof)
        ]
        every = list(places(parts))
        for container, key in (every[i] for i in rng.integers(len(every), size=2)):
            container[key] = forged(container[key], rng)
        with contextlib.suppress(checker.Rejected), checker.judging():
            bound, spare = checker.proof_of({"proof": parts}).check(root, checker.check_each)
            passed += 1
            assert bound == -np.inf or Fraction(bound + spare) <= optimum
    assert passed > 10


def most_granted(problem, proof):
    """The highest claim that each checker lets pass, for the fields of a problem and a proof."""
    granted = []
    with contextlib.suppress(checker.Rejected), checker.judging():
        steps = [step | {"warm_start": None} if "mu" in step else step for step in proof]
        root = checker.Node(checker.Instance.of(problem))
        granted.append(sum(checker.proof_of({"proof": steps}).check(root, checker.check_each)))
    with contextlib.suppress(exact.Rejected):
        steps = exact.nested_proof(exact.Field(proof, "proof"))
        granted.append(exact.prove(exact.Problem(exact.Field(problem, "")), steps, -math.inf, None))
    return granted


def with_changes(fields, rng):
    fields = copy.deepcopy(fields)
    found = list(proofs.places(fields))
    holder, key = found[rng.integers(len(found))]
    holder[key] = proofs.changed(holder[key], rng)
    return fields


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 6, 7])
@pytest.mark.filterwarnings("ignore")
def test_no_forged_row_of_a_model_gets_more_than_the_optimum(seed):
    case, rng, counts = models.model(seed), np.random.default_rng(seed), set()
    problem, optimum, root = stated(case.problem), case.optimum(), root_of(case.problem)
    mu, rows = np.zeros(len(case.data)), models.random_rows(case, rng)
    for _ in range(40):
        # The forger may see the matrix, and so claims its true eigenvalue.
        proof = [proofs.dual(mu, rows=with_changes(rows, rng), cap=rng.choice([None, np.inf]))]
        with contextlib.suppress(checker.Rejected), checker.judging():
            gain = checker.proof_of({"proof": [proof[0] | {"warm_start": None}]}).gains[0]
            spectrum = np.linalg.eigvalsh(root.on_face(gain.matrix(mu, root).dense()))
            proof[0]["gains"][0]["spectrum"] = 0.0, spectrum[-1] + 1e-14 * abs(spectrum).max()
        granted = most_granted(problem, proof)
        assert all(bound <= optimum for bound in granted)
        counts.add(len(granted))
    assert counts >= {0, 2}


@pytest.mark.parametrize(
    "change",
    [
        {"loads": [(np.array([1, np.nan, 1]), 0.0, 2.0)]},
        {"loads": [(np.ones(3, np.float32), 0.0, 2.0)]},
        {"loads": [(np.ones(2), 0.0, 2.0)]},
        {"loads": [(np.ones(3), 0.0)]},
        {"loads": [(np.ones(3), math.nan, 2.0)]},
        {"loads": [(np.ones(3), math.inf, math.inf)]},
        {"shares": [(np.ones(3), 0.0, -math.inf)]},
        {"shares": [(np.ones(3), 0.0, "1")]},
        {"max_weighted_jaccard": -0.1},
        {"max_weighted_jaccard": math.nan},
    ],
)
def test_neither_checker_trusts_a_limit(change):
    problem = stated(models.THREE)
    assert most_granted(problem, [proofs.FLOOR]) == [0, 0]
    problem["constraints"] |= change
    assert most_granted(problem, [proofs.FLOOR]) == []


@pytest.mark.parametrize("change", [{"quadratic": np.tri(3)}, {"costs": np.array([0, np.inf, 0])}])
def test_neither_checker_trusts_a_quadratic_objective_or_sums_it_over_groups(change):
    problem = stated(neo.Problem.from_quadratic(np.eye(3), 2))
    assert most_granted(problem, [proofs.FLOOR]) == [-math.inf] * 2
    assert most_granted(problem | change, [proofs.FLOOR]) == []
    assert most_granted(problem, [proofs.summed([[0, 1, 2]]), proofs.FLOOR]) == []


@pytest.mark.parametrize("by_weight", [True, False])
def test_clusters_need_be_distinct_only_by_their_own_limit_and_not_in_a_group(by_weight):
    # The one cover is two copies of both points, which a limit on similarity would rule out.
    problem = stated(neo.Problem.from_points(np.zeros((2, 1)), 2, 1))
    rows = [models.distinct(by_weight, i, [128, 128]) for i in (0, 1)]
    leaf = proofs.dual([0, 0], rows=rows, spectrum=(0.0, -1.99))
    linked = problem["constraints"] | {"together": np.array([[0, 1]])}
    own = "max_weighted_jaccard" if by_weight else "max_jaccard"
    assert most_granted(problem | {"constraints": linked | {own: 0.0}}, [leaf]) == [math.inf] * 2
    assert most_granted(problem | {"constraints": linked}, [leaf]) == [0]

    problem = neo.Problem.from_points(np.zeros((4, 1)), 2, 0.25)
    problem = stated(problem.constrained(memberships={0: (2, 2)}, **{own: 0.25}))
    part = proofs.dual(
        [10], rows=[models.distinct(by_weight, 0, [128], y=100.0)], spectrum=(0, 1.0)
    )
    assert most_granted(problem, [proofs.summed([[0], [1, 2, 3]]), part, proofs.FLOOR]) == [0]
    assert most_granted(problem, [proofs.summed([range(4)]), models.only(range(4))]) == []


@pytest.mark.parametrize(("value", "weight"), [(1e300, 1.0), (0.3, 1e-100)])
def test_a_load_gains_nothing_from_multipliers_that_underflow(value, weight):
    problem = neo.Problem.from_points(np.zeros((2, 1)), 1, weights=[weight, 1])
    problem = stated(problem.constrained(must_link=[(0, 1)]))
    problem["constraints"]["loads"] = [(np.array([value, 0]), -math.inf, value)]
    for steps, power in np.ndindex(3, 30):
        rows = [models.load(1, [5e-324 * (steps + 1), 0])]
        proof = proofs.dual([0, 0], rows=rows, spectrum=(0.0, -(1e-10 ** (power + 1))))
        assert set(most_granted(problem, [proof])) == {0}


def test_only_misses_no_cover_whose_weights_overflow():
    problem = stated(neo.Problem.from_points(np.zeros((4, 1)), 2, 0.5))
    problem["constraints"]["max_weighted_jaccard"], problem["weights"] = 0.5, np.full(4, 1e308)
    assert most_granted(problem, [models.only(range(4))]) == []


@pytest.mark.parametrize("name", models.FALSE_POOLS)
def test_the_ordinary_checker_refuses_a_false_pool(name):
    case = models.cycle()
    covers = models.ranked(case)
    assert checker.check_pool(models.pool(case, covers[:1], covers[1:]))[1].bound == -1
    with pytest.raises(checker.Rejected):
        checker.check_pool(models.FALSE_POOLS[name][0](case, covers))


def test_the_margin_of_a_proof_lets_no_pool_claim_more_than_one_of_its_others():
    # The covers cost 18, 32 and 98, and the leaf proves 32. Its t changes only its margin.
    points = np.array([[0.0], [6], [14]])
    case = Rational(neo.Problem.from_points(points, 2), "points", points, np.ones(3), 3, 3)
    rows, best = [proofs.PAIR | {"y": np.array([14 / 1.5])}], models.ranked(case)[:1]
    for t in np.geomspace(1e13, 1e15, 30):
        claim = {"spectrum": (0.0, 32 + t / 1e15), "Q": np.full((3, 1), t**0.5)}
        leaf = proofs.dual([32 + t] * 3, rows=rows, cap=32.0, **claim) | {"warm_start": None}
        proof = [proofs.branch(3, point=0, other=1), leaf, models.only(range(3)), proofs.FLOOR]
        for check in checker.check_pool, exact.pool_bound:
            with pytest.raises((checker.Rejected, exact.Rejected)):
                check(models.pool(case, [], best, proof=proof, lower_bound=18.01, complete=False))


@pytest.mark.filterwarnings("ignore")
def test_whatever_passes_of_a_forged_pool_is_true():
    case, rng, passed = models.cycle(), np.random.default_rng(0), 0
    covers, only = models.ranked(case), models.only(range(4))
    proof = [proofs.branch(3, point=0, other=1), only, only, proofs.FLOOR]
    true = models.pool(case, covers[:2], covers[2:], proof=proof, size=None, within=0.1)
    problem = true.pop("problem")
    for _ in range(150):
        pool = with_changes(true, rng) | {"problem": problem}
        for check in checker.check_pool, exact.pool_bound:
            with contextlib.suppress(checker.Rejected, exact.Rejected):
                check(pool)
                passed += 1
                assert len(pool["covers"]) == 2
                assert pool["lower_bound"] <= -2 / 3 + 1e-9
                assert not pool["complete"] or pool["within"] < 1 / 3
    assert passed > 10


def refusals(path, capsys):
    """What the checker alone and the command say."""
    assert main(["verify", str(path)]) != 0
    printed = capsys.readouterr()
    assert "Verified" not in printed.out
    return checker.main([str(path)]), printed.err


@pytest.mark.parametrize("name", ["prices", "random"])
def test_the_known_forgeries_are_refused(name, capsys):
    path = data.path(f"../inputs/forged-{name}.npz")
    assert all("ejected" in reason for reason in refusals(path, capsys))
    result = neo.load(path)
    with pytest.raises(CertificateError):
        result.certificate.verify(result.problem)


def test_the_random_test_draws_afresh_and_says_so(monkeypatch, capsys):
    from tests.archive.test_version_2 import FOLDER

    seeds, generator = [], np.random.default_rng
    monkeypatch.setattr(np.random, "default_rng", lambda *x: seeds.append(x) or generator(*x))
    assert checker.main([str(FOLDER / "randomized.npz")]) is None
    assert seeds == [()]
    assert "probabilistic" in capsys.readouterr().out
    assert checker.main([str(FOLDER / "tree.npz")]) is None
    assert "probabilistic" not in capsys.readouterr().out


def test_a_bound_above_the_cover_of_the_file_is_refused(tmp_path, monkeypatch, capsys):
    """Only a fault in the checker could prove it, so one is put there."""
    result = neo.solve(true_proof("gram")[0], effort=0)
    result.save(tmp_path / "run.npz")
    monkeypatch.setattr(checker, "proven_bound", lambda *_: checker.Proven(2 * result.objective))
    assert all("above the objective" in x for x in refusals(tmp_path / "run.npz", capsys))


@pytest.mark.parametrize(
    ("member", "change"),
    [
        ("problem.weights", np.float32),
        ("problem.weights", np.negative),
        ("problem.points", np.float32),
        ("problem.active", np.zeros_like),
        ("problem.constraints.low", lambda low: low - 5),
        ("problem.constraints.high", lambda high: high + 0.5),
        ("problem.constraints.apart", lambda pairs: pairs - 7),
        ("certificate.mu", np.zeros_like),
    ],
)
def test_the_checker_alone_trusts_no_field_of_the_problem(member, change, tmp_path):
    def forge(_, arrays):
        arrays[f"{member}.npy"] = change(arrays[f"{member}.npy"])

    path, problem = tmp_path / "run.npz", true_proof("gram")[0].constrained(cannot_link=[(0, 1)])
    neo.solve(problem, effort=0).save(path)
    assert checker.main([str(path)]) is None
    assert "Rejected" in checker.main([str(edited(path, path, forge))])
