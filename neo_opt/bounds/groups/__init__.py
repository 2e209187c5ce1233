"""A bound for many points, as a sum over groups of them (Croella, Piccialli and Sudoso, 2025).

Giving each group cluster means of its own can only lower the objective. Prices on memberships and
on covered points replace the budgets, which would tie the groups together. Any groups and prices
give a valid bound, and a good one when each group resembles the whole.

`halving` makes such groups, `tasks` solves one, `allocation` chooses which to work on next, and
`bound` runs it all.
"""

from neo_opt.bounds.groups.bound import Groups

__all__ = ["Groups"]
