"""A lower bound on the co-clustering objective, from singular values.

Leaving each row and column in only one of its clusters cannot raise the objective. What remains is
the distance from X to a block matrix of rank at most min(k, l), and each row or column that may
stay unassigned adds at most 1 to that rank. No matrix of such a rank is nearer to X than its
truncated singular value decomposition (Eckart and Young 1936).
"""

import numpy as np

from neo_opt._parallel import one_blas_thread
from neo_opt.baselines.cocluster.blocks import Side
from neo_opt.model.budgets import Budgets
from neo_opt.model.kernels import FeatureKernel

# The bound takes every eigenvalue of the Gram matrix of the shorter side, up to this order.
_LARGEST = 1000


def spectral_bound(side: Side, budgets: tuple[Budgets, Budgets]) -> float:
    """A value that no feasible co-clustering can go below; 0 if both sides are long."""
    rank = min(each.k for each in budgets) + sum(each.n - each.covered for each in budgets)
    short, long = sorted(side.matrix.shape)
    if not rank < short <= _LARGEST:
        return 0.0
    scaled = side.scaled()
    with one_blas_thread():
        gram = FeatureKernel(scaled if scaled.shape[0] == short else scaled.T).dense
        squares = np.linalg.eigvalsh(gram)
    rounding = 4 * short * long * np.finfo(float).eps * gram.trace()
    return max(float(squares[:-rank].sum() - rounding), 0.0)
