"""How bounds stay valid in floating point: each term is lowered before it enters a sum.

A term passes through fewer than 8n + 2k + 32 roundings on its way into a table and from there
into the bound of a cover. Lowered by that many unit roundoffs of its own size, it outweighs its
share of the error, in whatever order the sum is taken (Higham 2002, §4.2). The loss is relative to
the terms of each bound, so a far point costs nothing to the covers that leave it out.
"""

import numpy as np

from neo_opt._compiled import inlined

EPSILON = float(np.finfo(float).eps)
TINY, HUGE = 1e-300, 1e300


def relative_error(n: int, k: int) -> float:
    """The share by which a term is lowered."""
    return (4 * n + k + 16) * EPSILON


@inlined
def lowered(term: float, error: float) -> float:
    """The term less this share of its size. An infinite one stays as it is."""
    return term * (1 - error if term > 0 else 1 + error)
