"""NISE: neighbourhood-inflated seed expansion (Whang, Gleich and Dhillon 2016)."""

from neo_opt.baselines.nise.phases import grow_community, nise

__all__ = ["grow_community", "nise"]
