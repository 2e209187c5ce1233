"""The cover that a walk works on, with the means to change it and to take the change back."""

from __future__ import annotations

import numpy as np

from neo_opt._types import Bools, Floats, Ints
from neo_opt.searches.local_search.state import Instance, State, fill_prices, place


class Draft:
    """Two states: `kept` is the best so far, and `state` differs from it in the `touched` clusters.

    `donor` holds the clusters of another walk, a row each, or has no rows.
    """

    def __init__(
        self, instance: Instance, rows: Bools, donor: Bools, rng: np.random.Generator
    ) -> None:
        self.instance, self.donor, self.rng = instance, donor, rng
        self.k, self.n = rows.shape
        self.points, self.clusters = np.arange(self.n, dtype=np.uint32), np.arange(self.k)
        self.state, self.kept = State.empty(instance, self.k), State.empty(instance, self.k)
        self.touched: set[int] = set()
        for c, inside in enumerate(rows):
            self.place(c, inside)
        self.close(self.clusters, keep=True)

    def place(self, c: int, inside: Bools) -> None:
        """Make the marked points the members of cluster c."""
        self.touched.add(c)
        place(self.instance, self.state, c, inside)

    def close(self, clusters: Ints, *, keep: bool) -> None:
        """Keep the changes, or take them back. They must lie within these clusters."""
        source, target = (self.state, self.kept) if keep else (self.kept, self.state)
        target.take(source, clusters)
        self.touched.clear()

    def prices(self, points: Ints, clusters: Ints) -> Floats:
        """What each toggle would add to the objective, a row a cluster."""
        prices = np.empty((len(clusters), len(points)))
        fill_prices(self.instance, self.state, points, clusters, prices)
        return prices

    def distances(self, points: Ints, c: int) -> Floats:
        """The price of joining cluster c for each unit of weight. It means nothing for members."""
        return self.prices(points, self.clusters[c : c + 1])[0] / self.instance.weights[points]

    def grow(self, c: int, seed: int, size: float, within: Bools | None = None) -> Bools:
        """Make cluster c anew, from one point and ever more of those nearest to it."""
        inside, reached, size = np.zeros(self.n, bool), 1, int(size)
        inside[seed] = True
        self.place(c, inside)
        while reached < size:
            distances = self.distances(self.points, c)
            if within is not None:
                distances[~within] = np.inf
            distances[inside] = -np.inf
            # A graph shows only the neighbours of a cluster, so there it grows in small steps.
            reached = min(size, (8 if self.instance.has_features else 2) * reached + 1)
            inside[np.argpartition(distances, reached - 1)[:reached]] = True
            self.place(c, inside)
        return inside

    def waits(self, voters: Ints) -> Floats:
        """A random order of the clusters: those that hold or attract these points tend to lead."""
        inside = self.state.inside[:, voters]
        nearest = np.where(inside, np.inf, self.prices(voters, self.clusters)).argmin(axis=0)
        votes = np.bincount(nearest, minlength=self.k) + len(voters) / 4 / self.k
        votes += (inside / np.maximum(inside.sum(axis=0), 1)).sum(axis=1)
        return self.rng.exponential(size=self.k) / votes

    def sample(self, marked: Bools, count: int) -> Ints:
        """Random marked points, with repeats."""
        points = self.points[marked]
        return points[(self.rng.random(count) * len(points)).astype(int)]

    def pick(self, count: int) -> int:
        """A random index below `count`."""
        return int(self.rng.random() * count)

    def between(self, low: float, high: float) -> float:
        """A random number, as likely to be of one order of magnitude as of another."""
        return low * (max(high, low) / low) ** self.rng.random()
