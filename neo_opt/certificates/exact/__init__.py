"""Proven global optima, by branch and bound with Lagrangian bounds on clusters of every size.

`walk` is the tree of covers and `covers` bounds its nodes from the `tables` of single clusters,
which `scatter` and `links` fill. `prices` and `clusters` prepare the root, `rounds` alternates
between the root and the tree, and `proof` is the way in.
"""

from neo_opt.certificates.exact.proof import Proof, check_size, exact_steps

__all__ = ["Proof", "check_size", "exact_steps"]
