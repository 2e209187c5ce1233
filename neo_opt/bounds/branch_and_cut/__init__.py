"""Branch and cut on the semidefinite relaxation, with a proof that the checker accepts.

`tree` holds the leaves and has them solved side by side. `node` solves one, `branching` splits
it, and `rounding` looks for a better cover in it. `bound` decides how long all that goes on.
"""

from neo_opt.bounds.branch_and_cut.bound import BranchAndCut

__all__ = ["BranchAndCut"]
