"""Proven global optima, by branch and bound with Lagrangian bounds on clusters of every size.

`walk` is the tree of covers and `covers` bounds its nodes from the `tables` of single clusters,
which `scatter` and `links` fill. `prices` are chosen over a `pool` of clusters, and `clusters`
finds the cheapest at those prices. `rounds` alternates between that and the tree, and `proof` is
the way in.
"""

from neo_opt.bounds.enumeration.proof import check_size, exact_steps

__all__ = ["check_size", "exact_steps"]
