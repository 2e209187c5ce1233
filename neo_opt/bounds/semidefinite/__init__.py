"""The bound of the semidefinite relaxation, by a splitting that holds n × n matrices.

`program` states the relaxation, and `whole` makes certificates of it. `splitting` solves it by
`passes` over its matrices, on the schedule of `steps`. `separation` finds cuts, which
`inequalities` holds, and `sizes` has the dense rows.
"""

from neo_opt.bounds.semidefinite.bound import Semidefinite

__all__ = ["Semidefinite"]
