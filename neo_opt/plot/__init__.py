"""Pictures of covers, relaxations and runs.

Each function draws on the Matplotlib axes `ax`, or on a new figure, and returns the axes. A cluster
has the same colour in every plot. Wherever a cover is taken, a result will do. Names are drawn as
they are, so ``$x$`` is not typeset.
"""

from neo_opt.plot._heatmap import heatmap
from neo_opt.plot._lines import bounds, convergence, coverage
from neo_opt.plot._matrices import coclustering, relaxation
from neo_opt.plot._optimum import optimum
from neo_opt.plot._profile import profile
from neo_opt.plot._scatter import clusters, graph, points

__all__ = [
    "bounds",
    "clusters",
    "coclustering",
    "convergence",
    "coverage",
    "graph",
    "heatmap",
    "optimum",
    "points",
    "profile",
    "relaxation",
]
