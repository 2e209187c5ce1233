"""How good a cover is: on its graph, and against true clusters.

A `Cover`, or a result that holds one, is matched by label, and a bare 0/1 matrix by position.
Members that are not nodes of the graph are left out, with a warning.
"""

from neo_opt.metrics.agreement import f_score, nmi
from neo_opt.metrics.curves import Curve, auc, coverage, curve
from neo_opt.metrics.structure import (
    average_association,
    conductance,
    cut,
    modularity,
    normalized_cut,
)

__all__ = [
    "Curve",
    "auc",
    "average_association",
    "conductance",
    "coverage",
    "curve",
    "cut",
    "f_score",
    "modularity",
    "nmi",
    "normalized_cut",
]
