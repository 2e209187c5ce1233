"""Proven optima of small problems, by branch and bound with Lagrangian bounds on single clusters.

The search leaves no certificate. `steps` is the way in, and `rounds` repeats three stages:

1. `multipliers` for covering the points are chosen over a `pool` of known clusters.
2. `russian_doll` bounds the cheapest cluster of each size at those multipliers.
3. `covers` searches the tree of `decisions`, and bounds a node by a table for each cluster.

`tables` are filled by the bounds of `scatter` and `links`, and `rounding` keeps them valid.
"""

from neo_opt.bounds.enumeration.steps import exact_steps, fits

__all__ = ["exact_steps", "fits"]
