"""The data of the library's problems, by name. Each is stated with k = 1 and no budgets."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist
from sklearn import datasets as bundled

from neo_opt import datasets
from neo_opt._types import Floats
from neo_opt.graph.core import Graph
from neo_opt.io.reading import read_graph
from neo_opt.model.problem import Problem

# Computed data are rounded, so that every platform gives the same bits.
_DECIMALS = 4


def _cut(graph: Graph | nx.Graph) -> Problem:
    return Problem.from_graph(graph, 1)


def _association(graph: Graph) -> Problem:
    return Problem.from_graph(graph, 1, objective="ratio_association")


def _density(graph: Graph) -> Problem:
    return Problem.from_graph(graph, 1, objective="modularity_density")


def _points(X: Floats, weights: Floats | None = None) -> Problem:
    return Problem.from_points(X.round(_DECIMALS), 1, weights=weights)


def _rbf(X: Floats) -> Problem:
    """The Gaussian kernel whose width is the mean squared distance."""
    squares = cdist(X, X, "sqeuclidean")
    return Problem.from_kernel(np.exp(-squares / squares.mean()).round(_DECIMALS), 1)


def _standardized(X: Floats) -> Floats:
    return (X - X.mean(axis=0)) / X.std(axis=0)


def _iris() -> Floats:
    return bundled.load_iris().data


def _wine() -> Floats:
    return _standardized(bundled.load_wine().data)


def _digits(*wanted: int) -> Floats:
    X, digit = bundled.load_digits(return_X_y=True)
    return X[np.isin(digit, wanted)]


def _clouds(n: int, k: int, radius: float, beta: float = 0.0) -> Floats:
    """Gaussian clouds whose centres lie evenly on a circle."""
    angles = 2 * np.pi * np.arange(k) / k
    centres = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return datasets.gaussian(n, 0, beta, centres=centres).values


def _planted(n: int, k: int, q: float, p: float) -> Graph:
    return datasets.overlapping_clusters(n, k, q, p)[0].largest_component()


SOURCES: dict[str, Callable[[], Problem]] = {
    "florentine": lambda: _cut(datasets.florentine_families()),
    "southern-women": lambda: _cut(nx.davis_southern_women_graph()),
    "karate": lambda: _cut(datasets.karate()),
    "karate-weighted": lambda: _cut(datasets.karate(weighted=True)),
    "karate-association": lambda: _association(datasets.karate()),
    "karate-density": lambda: _density(datasets.karate()),
    "lesmis": lambda: _cut(datasets.les_miserables()),
    "lesmis-weighted": lambda: _cut(datasets.les_miserables(weighted=True)),
    "lesmis-association": lambda: _association(datasets.les_miserables()),
    "lesmis-density": lambda: _density(datasets.les_miserables()),
    "cycle-40": lambda: _cut(datasets.noisy_cycle(40, 0.5, neighbours=3)),
    "cycle-100": lambda: _cut(datasets.noisy_cycle(100)),
    "planted-46": lambda: _cut(_planted(80, 5, 0.16, 0.6)),
    "planted-112": lambda: _cut(_planted(300, 6, 0.08, 0.5)),
    "linnerud": lambda: _points(_standardized(bundled.load_linnerud().data)),
    "iris": lambda: _points(_iris()),
    "iris-50": lambda: _points(_iris()[::3]),
    "iris-50-weighted": lambda: _points(_iris()[::3], np.resize([1.0, 2.0, 3.0, 4.0], 50)),
    "wine": lambda: _points(_wine()),
    "wine-60": lambda: _points(_wine()[::3]),
    "breast-cancer": lambda: _points(bundled.load_breast_cancer().data),
    "digits-046": lambda: _points(_digits(0, 4, 6)),
    "digits-60": lambda: _points(_digits(*range(10))[:60]),
    "clouds-40": lambda: _points(_clouds(40, 4, 2.5, 0.05)),
    "clouds-100": lambda: _points(_clouds(100, 5, 4, 0.02)),
    "clouds-250": lambda: _points(_clouds(250, 3, 3, 0.012)),
    "clouds-600": lambda: _points(_clouds(600, 4, 4)),
    "clouds-2000": lambda: _points(_clouds(2000, 12, 9)),
    "clouds-10000": lambda: _points(_clouds(10_000, 6, 4, 0.005)),
    "iris-rbf": lambda: _rbf(_iris()),
    "iris-50-rbf": lambda: _rbf(_iris()[::3]),
    "wine-60-rbf": lambda: _rbf(_wine()[::3]),
    "clouds-40-rbf": lambda: _rbf(_clouds(40, 4, 2.5, 0.05)),
}
# Public graphs that no dependency ships, by their place among the data of the benchmarks.
FILES = {f"{name}-density": f"{name}/{name}.gml" for name in ("dolphins", "polbooks", "football")}


def source(name: str, data: Path | None) -> Problem:
    """One of `SOURCES`, or one of `FILES` in the folder `data`."""
    if name in SOURCES:
        return SOURCES[name]()
    assert data is not None
    return _density(read_graph(data / FILES[name], weight=False))
