"""Small graphs and synthetic sets to try things on. Nothing is downloaded."""

from neo_opt.datasets.classic import (
    florentine_families,
    karate,
    karate_factions,
    les_miserables,
    southern_women,
)
from neo_opt.datasets.overlapping import overlapping_clusters
from neo_opt.datasets.synthetic import Points, gaussian, noisy_cycle, synth

__all__ = [
    "Points",
    "florentine_families",
    "gaussian",
    "karate",
    "karate_factions",
    "les_miserables",
    "noisy_cycle",
    "overlapping_clusters",
    "southern_women",
    "synth",
]
