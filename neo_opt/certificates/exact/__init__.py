"""Proven global optima, by branch and bound on the memberships."""

from neo_opt.certificates.exact.proof import Proof, check_size, exact_steps

__all__ = ["Proof", "check_size", "exact_steps"]
