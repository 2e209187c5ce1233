"""The low-rank program in JAX, scaled so that first-order methods solve it quickly."""

from neo_solvers import ADMM, ALM, PALM

__all__ = ["ADMM", "ALM", "PALM"]
