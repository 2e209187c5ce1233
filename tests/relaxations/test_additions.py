"""The user's own terms and constraints, in JAX and in CVXPY."""

import cvxpy as cp
import jax.numpy as jnp
import numpy as np
import pytest

import neo_opt as neo
from benchmarks import data

LEFT, RIGHT = np.array([0, 1]), np.array([33, 32])
NEAR, FRIENDS = np.array([0, 32]), np.array([1, 33])


@pytest.fixture(scope="module")
def problem():
    return neo.Problem.from_graph(data.graph("karate"), 3, 0.3)


def apart(Y, f):
    return jnp.sum(Y[LEFT] * Y[RIGHT], axis=1)


def cap(_, f):
    return f - 1.4


@pytest.mark.parametrize("method", ["alm", "palm", "admm"])
def test_cannot_link_pairs_and_a_cap_agree_with_the_sdp(problem, method):
    convex = neo.relax(problem, "sdp", equality=lambda Z, f: Z[LEFT, RIGHT], inequality=cap)
    relaxed = neo.relax(problem, method, equality=apart, inequality=cap, rank=8)
    assert convex.objective > neo.relax(problem, "sdp").objective + 0.01
    assert relaxed.status is neo.Status.CONVERGED
    assert relaxed.objective == pytest.approx(convex.objective, rel=1e-4)
    assert relaxed.Z[LEFT, RIGHT].max() <= 1e-4
    assert relaxed.f.max() <= 1.4 + 1e-4
    assert problem.is_feasible(relaxed.round())


@pytest.mark.parametrize(
    ("method", "kind", "function"),
    [
        ("alm", "equality", lambda Y, f: jnp.sum(Y[NEAR] * Y[FRIENDS], axis=1)),
        ("alm", "inequality", lambda Y, f: jnp.sum(Y[NEAR] * Y[FRIENDS])),
        ("sdp", "equality", lambda Z, f: Z[NEAR, FRIENDS]),
        ("sdp", "inequality", lambda Z, f: [Z[0, 1] <= 0, Z[33, 32] == 0]),
    ],
)
def test_rounding_keeps_added_pairs_apart(problem, tmp_path, method, kind, function):
    # Stopped this early, the relaxed point itself does not yet part the pairs.
    neo.save(neo.relax(problem, method, max_steps=1, **{kind: function}), tmp_path / "saved.npz")
    relaxed = neo.load(tmp_path / "saved.npz")
    assert relaxed.cannot_link.tolist() == [[0, 1], [32, 33]]
    for rule in ("counts", "top", "scaled"):
        U = relaxed.round(rule).matrix.toarray()
        assert not (U[NEAR] & U[FRIENDS]).any()


def test_other_additions_are_not_taken_for_pairs(problem):
    of_Z = [lambda Z, f: Z[0, 1] - 0.1, lambda Z, f: Z[0, 1] - Z[2, 3], lambda Z, f: -Z[0, 1]]
    of_Y = [lambda Y, f, h=h: h(Y @ Y.T, f) for h in of_Z] + [lambda Y, f: Y[0, 0] * Y[1, 0]]
    assert neo.relax(problem, "sdp", inequality=of_Z, max_steps=1).cannot_link is None
    assert neo.relax(problem, inequality=of_Y, max_steps=0).cannot_link is None


def test_parting_close_friends_leaves_local_minima_just_above_the_sdp(problem):
    convex = neo.relax(problem, "sdp", equality=lambda Z, f: Z[NEAR, FRIENDS], inequality=cap)

    def parted(Y, f):
        return jnp.sum(Y[NEAR] * Y[FRIENDS], axis=1)

    options = {"equality": parted, "inequality": cap, "rank": 8}
    values = [neo.relax(problem, seed=seed, **options).objective for seed in range(12)]
    assert convex.objective - 1e-5 <= min(values) <= convex.objective * (1 - 1e-3)


def test_a_term_follows_its_weight_and_compiles_once(compilations):
    problem = neo.Problem.from_graph(data.graph("dolphins"), 3, 0.2)

    def reads_weight(Y, f):
        return weight * jnp.sum(f**2)

    neo.relax(problem, term=lambda Y, f: 0 * jnp.sum(f**2), max_steps=1)
    compilations.clear()
    for weight, expected in [(0.001, -2.758), (0.002, -2.658), (0.004, -2.465)]:
        args = {"args": (weight,), "tol": 1e-5}
        convex = neo.relax(problem, "sdp", term=lambda Z, f, c: c * cp.sum_squares(f), **args)
        read = neo.relax(problem, term=reads_weight)
        passed = neo.relax(problem, term=lambda Y, f, c: c * jnp.sum(f**2), **args)
        assert convex.objective == pytest.approx(expected, abs=5e-4)
        assert read.objective == passed.objective == pytest.approx(convex.objective, abs=2e-4)
    assert not compilations


def test_constraints_follow_their_args_and_what_they_read(problem, compilations, tmp_path):
    left, right = np.empty((2, 2), int)
    functions = {
        "equality": lambda Y, f, _: jnp.sum(Y[left] * Y[right], axis=1),
        "inequality": lambda Y, f, most: f - most,
    }
    for most, left[:], right[:] in [(1.6, LEFT, RIGHT), (1.4, NEAR, FRIENDS)]:
        compilations.clear()
        relaxed = neo.relax(problem, rank=8, args=(most,), **functions)
        assert relaxed.f.max() == pytest.approx(most, abs=1e-4)
        assert relaxed.Z[left, right].max() <= 1e-4
    assert not compilations
    neo.save(relaxed, tmp_path / "saved.npz")
    loaded = neo.load(tmp_path / "saved.npz")
    assert loaded.objective == relaxed.objective
    assert list(loaded.settings["additions"]) == ["equality 0", "inequality 0"]


def test_a_term_and_a_multiplier_agree_with_the_sdp(problem):
    convex = neo.relax(
        problem,
        "sdp",
        term=lambda Z, f: cp.sum_squares(f - 1) / 100,
        equality=lambda Z, f: f[0] - 2,
    )
    relaxed = neo.relax(
        problem, term=lambda Y, f: jnp.sum((f - 1) ** 2) / 100, equality=lambda Y, f: f[0] - 2
    )
    assert relaxed.objective == pytest.approx(convex.objective, rel=1e-3)
    name = "equality 0"
    assert relaxed.multipliers[name] == pytest.approx(convex.multipliers[name], rel=0.02)


def test_cvxpy_constraints_pass_as_they_are(problem):
    relaxed = neo.relax(problem, "sdp", inequality=lambda Z, f: [f[0] >= 2, f[1] == 1])
    assert relaxed.f[:2] == pytest.approx([2, 1], abs=1e-4)


@pytest.mark.parametrize("method", ["alm", "sdp"])
def test_an_impossible_constraint_is_reported(problem, method):
    relaxed = neo.relax(problem, method, inequality=lambda _, f: f - 1)
    assert relaxed.status is neo.Status.INFEASIBLE
    assert relaxed.infeasibility > 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"term": lambda Y, f: f}, "term 0 must return one number"),
        ({"equality": lambda Y, f: np.asarray(Y)}, "equality 0 must be a function of"),
        ({"inequality": lambda Y: Y}, "inequality 0 must be a function of"),
        ({"inequality": lambda Y, f: f <= 2}, "inequality 0 returns truth values"),
        ({"term": lambda Y, f: jnp.log(-f).sum()}, "not finite at the start"),
        ({"method": "sdp", "term": lambda Z, f: -cp.sum_squares(f)}, "must be convex"),
        ({"method": "sdp", "term": lambda Z, f: f}, "term 0 must return one number"),
        (
            {"method": "sdp", "equality": lambda Z, f: jnp.sum(f)},
            "equality 0 must be a function of",
        ),
        ({"method": "sdp", "equality": lambda Z, f: 3}, "must return a CVXPY expression"),
        ({"term": lambda Y, f, weight: weight}, "term 0 .* 0 value.* in args.* 'weight'"),
        ({"method": "sdp", "inequality": cap, "args": (1,)}, "inequality 0 .* 1 value.* too many"),
        ({"inequality": cap, "args": 0.1}, "args must be a tuple"),
        ({"args": (0.1,)}, "none was given"),
        ({"method": "printed", "inequality": cap}, "takes no additions"),
    ],
)
def test_a_bad_addition_is_named(problem, options, message):
    with pytest.raises(neo.InputError, match=message):
        neo.relax(problem, **options)
