import itertools

import numpy as np
import pytest

from neo_opt.relaxations import cuts


def slack_matrix(cut, v):
    """The symmetric A for which ⟨A, X⟩ is the slack of a cut."""
    (i, j, h), e = cut, np.diag(1 / v)
    A = np.outer(e[i], e[i] - e[j]) + (0 if h == cuts.PAIR else np.outer(e[j] - e[i], e[h]))
    return (A + A.T) / 2


def distance(cut, V, v):
    A = slack_matrix(cut, v)
    return -np.vdot(A, V @ V.T) / np.linalg.norm(A)


def fractional(n, seed):
    rng = np.random.default_rng(seed)
    return rng.random((n, 2)) ** 3, rng.uniform(0.5, 2, n), rng


@pytest.mark.parametrize("seed", range(20))
def test_no_cover_breaks_a_cut(seed):
    _, v, rng = fractional(12, seed)
    V = v[:, None] * np.r_[np.ones((1, 4)), rng.random((11, 4)) < 0.5]
    found, _ = cuts.separate(V / np.linalg.norm(V, axis=0), v, 100, rng)
    assert found.shape == (0, 3)


@pytest.mark.parametrize("seed", range(10))
def test_separation_finds_the_farthest_cut_and_only_broken_ones(seed):
    V, v, rng = fractional(8, seed)
    every = [cut for cut in itertools.permutations(range(-1, 8), 3) if min(cut[:2]) >= 0]
    found, distances = cuts.separate(V, v, 12, rng)
    assert 0 < len(found) <= 12
    assert distances == pytest.approx([distance(cut, V, v) for cut in found])
    assert distances[0] == pytest.approx(max(distance(cut, V, v) for cut in every))
    assert (np.diff([*distances, 0]) <= 0).all()


def test_separation_samples_partners_among_many_points():
    V, v, rng = fractional(300, 0)
    found, distances = cuts.separate(V, v, 20, rng)
    assert len(np.unique(found, axis=0)) == 20
    assert distances == pytest.approx([distance(cut, V, v) for cut in found])


def test_adding_cuts_adds_their_matrices():
    V, v, rng = fractional(8, 0)
    found, y = cuts.separate(V, v, 30, rng)
    G = np.zeros((8, 8))
    cuts.add_cuts(G, v, found, y)
    assert {cuts.PAIR} < set(found[:, 2])
    assert np.allclose(G, np.tensordot(y, [slack_matrix(cut, v) for cut in found], 1))


def test_sweeps_project_onto_the_cuts():
    V, v, rng = fractional(8, 1)
    found, _ = cuts.separate(V, v, 30, rng)
    G, y = V @ V.T, np.zeros(len(found))
    cuts.sweep_cuts(G, np.zeros(8), v, found, y, 2000)
    matrices = np.array([slack_matrix(cut, v) for cut in found])
    slacks = np.tensordot(matrices, G.clip(0))
    assert np.allclose(G, V @ V.T + np.tensordot(y, matrices, 1))
    assert min(y.min(), slacks.min() + 1e-9) >= 0
    assert y @ slacks == pytest.approx(0, abs=1e-9)
