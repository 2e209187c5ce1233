import numpy as np
from scipy.optimize import brentq

from neo_solvers.spectraplex import Projection


def test_each_miss_widens_the_block_up_to_a_limit():
    """The projection has rank 2, and 38 more eigenvalues lie just below its threshold."""
    rng, n = np.random.default_rng(0), 960
    spectrum = np.r_[1.5, 1.5, np.linspace(0.99, 0.98, 38), np.zeros(n - 40)]
    project, widths = Projection(rng.normal(size=(n, 2)), 1.0, rng), []
    for _ in range(3):
        project.recompute(lambda block: spectrum[:, None] * block)
        V = project(lambda block: spectrum[:, None] * block)
        assert np.allclose((V**2).sum(axis=1), np.r_[0.5, 0.5, np.zeros(n - 2)])
        widths.append(project.vectors.shape[1])
    assert widths == [22, 32, 32]


def test_rough_steps_reach_the_projection_as_its_rank_grows():
    rng, n, trace = np.random.default_rng(0), 400, 30.0
    basis, spectrum = np.linalg.qr(rng.normal(size=(n, n)))[0], np.linspace(1, -1, n)
    A = (basis * spectrum @ basis.T).astype(np.float32)
    level = brentq(lambda x: np.maximum(spectrum - x, 0).sum() - trace, -1, 1)
    project = Projection(rng.normal(size=(n, 50)), trace, rng)
    project.is_single = True
    for _ in range(80):
        V = project(lambda block: A @ block)
    assert project.is_rough
    assert np.linalg.norm(V @ V.T - basis * np.maximum(spectrum - level, 0) @ basis.T) < 1e-3
