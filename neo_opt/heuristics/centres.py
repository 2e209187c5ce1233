"""The means of clusters in kernel space, and what it costs a point to join each."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Members
from neo_opt.model.problem import Problem


def costs(problem: Problem, members: Members) -> Floats:
    """The n × k costs wᵢ‖φᵢ − m_c‖² of joining each cluster, none of which may be empty."""
    w = problem.weights
    shares = (sparse.diags_array(w) @ members).toarray()
    shares /= shares.sum(axis=0)
    products = problem.kernel @ shares
    norms = np.einsum("ic,ic->c", shares, products)
    return problem.d[:, None] + w[:, None] * (norms - 2 * products)
