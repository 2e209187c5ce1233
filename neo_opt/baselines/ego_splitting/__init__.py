"""Ego-splitting: from disjoint to overlapping clusters (Epasto, Lattanzi and Paes Leme 2017)."""

from neo_opt.baselines.ego_splitting.framework import Personas, ego_split, personas
from neo_opt.baselines.ego_splitting.partitioners import Potts

__all__ = ["Personas", "Potts", "ego_split", "personas"]
