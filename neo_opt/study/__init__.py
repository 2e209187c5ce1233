"""Many runs into one table."""

from neo_opt.study.sweeping import sweep

__all__ = ["sweep"]
