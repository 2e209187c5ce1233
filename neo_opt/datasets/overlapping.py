"""The random overlapping clusters of Epasto, Lattanzi and Paes Leme (2017, §5)."""

import math

import numpy as np

from neo_opt import _checks
from neo_opt._types import Ints
from neo_opt.errors import InputError
from neo_opt.graph.core import Graph
from neo_opt.graph.edges import Edges
from neo_opt.model.cover import Cover, memberships


def overlapping_clusters(
    n: int, k: int, q: float, p: float, *, seed: int | None = 0
) -> tuple[Graph, Cover]:
    """A graph that is the union of k Erdős–Rényi graphs on random sets of nodes, and those sets.

    It has about k p (nq)² / 2 edges, and takes time in proportion. Some nodes may have none.

    Parameters
    ----------
    n, k : int
        The numbers of nodes and of clusters.
    q : float
        The chance that a node is in a cluster, so a node is in about kq of them.
    p : float
        The chance that a cluster joins two of its members.
    seed : int or None

    Returns
    -------
    graph : Graph
    truth : Cover

    References
    ----------
    Epasto, Lattanzi and Paes Leme (2017), §5.

    Examples
    --------
    >>> import neo_opt as neo
    >>> graph, truth = neo.datasets.overlapping_clusters(n=100, k=10, q=0.1, p=0.8)
    >>> graph.n_nodes, truth.k
    (100, 10)
    """
    n, k = _checks.integer("n", n, 2, 2**31 - 1), _checks.integer("k", k, 1, 2**31 - 1)
    q, p = _checks.number("q", q, 0, 1, "(]"), _checks.number("p", p, 0, 1, "(]")
    rng = _checks.generator(seed)
    clusters, members = np.divmod(_successes(n * k, q, rng), n)
    sizes = np.bincount(clusters, minlength=k)
    pairs = sizes * (sizes - 1) // 2
    drawn = _successes(int(pairs.sum()), p, rng)
    if not len(drawn):
        raise InputError(f"no edge was drawn with q = {q:g} and p = {p:g}; raise one of them")

    # In a cluster of s members, number i stands for the pair (i mod s, that + 1 + i div s).
    cluster = np.searchsorted(np.cumsum(pairs), drawn, side="right")
    drawn -= (np.cumsum(pairs) - pairs)[cluster]
    size, first = sizes[cluster], (np.cumsum(sizes) - sizes)[cluster]
    reach, place = np.divmod(drawn, size)
    source, target = members[first + place], members[first + (place + 1 + reach) % size]
    del cluster, drawn, size, first, reach, place
    graph = Graph.of(Edges(source, target, np.ones(len(source)), range(n)))
    return graph, Cover(memberships(members, clusters, (n, k)))


def _successes(trials: int, chance: float, rng: np.random.Generator) -> Ints:
    """The ascending numbers of the trials that succeed, drawn as the gaps between them."""
    mean = trials * chance
    gaps = rng.geometric(chance, math.ceil(mean + 10 * math.sqrt(mean) + 40))
    numbers = np.cumsum(np.minimum(gaps, trials + 1)) - 1
    return numbers[: np.argmax(numbers >= trials)]
