"""The bound of the semidefinite relaxation, by a splitting that holds n × n matrices.

`program` states the relaxation, `splitting` solves it by `passes` over its matrices, and `steps`
schedules that. `separation` finds cuts, which `inequalities` holds; `sizes` has the dense rows.
"""

from neo_opt.bounds.semidefinite.bound import Semidefinite

__all__ = ["Semidefinite"]
