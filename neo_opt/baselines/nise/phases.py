"""NISE: neighbourhood-inflated seed expansion (Whang, Gleich and Dhillon 2016, §3).

Its four phases filter the graph to its biconnected core, choose seeds, expand each into a
community, and propagate the communities to the whiskers.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from hashlib import blake2b
from typing import Any, Literal

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._parallel import Executor, checked_executor
from neo_opt._types import Ints
from neo_opt.baselines.graphs import cover_of, groups, prepared
from neo_opt.baselines.nise.expansion import Community, Expansion
from neo_opt.baselines.nise.seeding import STRATEGIES
from neo_opt.errors import InputError, warn
from neo_opt.graph.bridges import Core
from neo_opt.graph.core import Graph
from neo_opt.graph.rows import entries_of, positions
from neo_opt.model.cover import Cover

_SETS = (list, set, range, np.ndarray)  # a tuple or a frozenset may be a label

Seeder = Callable[[Core], Sequence[Ints]]
"""Gives sets of seeds, as positions in a core."""

Grower = Callable[[sparse.csr_array, Sequence[Ints]], list[Community]]
"""Gives the community of each set of seeds in a connected graph."""


def nise(
    graph: Any,
    k: int | None = None,
    seeding: str | Iterable[Any] = "spread_hubs",
    ranking: Literal["fppr", "ppr"] = "fppr",
    *,
    max_size: float | None = None,
    inflate: bool = True,
    complement: bool = True,
    damping: float = 0.99,
    accuracies: float | Iterable[float] | None = None,
    seed: int | None = 0,
    executor: Executor = None,
) -> Cover:
    """Overlapping communities of low conductance, grown from seeds by personalised PageRank.

    Parameters
    ----------
    graph : Graph, adjacency matrix, or NetworkX or igraph graph
        Components share the seeds by their numbers of edges. One that earns a single seed or none,
        or in which no community has a lower conductance than random nodes of its volume would,
        is a community as it stands, if `max_size` allows.
    k : int
        The number of seeds. Ties add seeds and equal communities are merged, so the cover has
        about k clusters. Locally minimal seeding takes the best k, or without k, all.
    seeding : {"spread_hubs", "graclus_centres", "locally_minimal", "random"} or list
        A list gives your own seeds: each a label, or a list or set of labels that grow together.
    ranking : {"fppr", "ppr"}
        Sweep by PageRank over degree (Fiedler), or by PageRank itself.
    max_size : int or float, optional
        The most members of a community, at which the sweep stops. An int counts them, and a float
        is a share of the nodes that have an edge. Without it the best cuts may halve the graph.
    inflate : bool
        Restart the walk from a seed's whole neighbourhood.
    complement : bool
        Replace a community with over half of its component's nodes by the rest of them, which
        need not hold its seed. If that happens to most communities, there is a warning.
    damping : float
        The chance of following a link, in (0, 1).
    accuracies : float or list of float, optional
        The accuracies ε of PageRank to try, for edges of mean weight 1. By default up to 13, fitted
        to each seed's neighbourhood.
    seed : int, optional
        For random seeding and for the partition behind Graclus centres.
    executor : dask.distributed.Client, optional
        Its workers grow the seeds, in place of this machine's cores. The cover is the same.

    Returns
    -------
    Cover

    Notes
    -----
    Three things differ from the paper's pseudo-code. A push leaves ε deg / 2 behind, as in the
    authors' program. Each ε carries on from the residual of the last. The partition behind Graclus
    centres is made in one k-way pass, and not by repeated bisection.

    If the core has no community, as in a tree, the whole component is searched. Under `max_size`,
    whiskers join a community only while they fit.

    References
    ----------
    Whang, Gleich and Dhillon (2013); Whang, Gleich and Dhillon (2016).

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> neo.nise(nx.ring_of_cliques(6, 5), k=6, max_size=5).sizes.tolist()
    [5, 5, 5, 5, 5, 5]
    """
    expansion = Expansion.of(ranking, inflate, damping, accuracies)
    executor, rng = checked_executor(executor), _checks.generator(seed)
    graph = prepared(graph)
    components = [nodes for nodes in groups(graph.components()) if len(nodes) > 1]
    expansion = expansion.limited(max_size, sum(map(len, components)))
    grow, limit = partial(expansion.grow, executor=executor), expansion.max_size or graph.n_nodes
    if isinstance(seeding, str):
        seeders = _shared_seeders(graph, components, k, seeding, limit, rng)
    elif k is not None:
        raise InputError("give either k or your own seeds, not both")
    else:
        seeders = _own_seeders(components, _seed_sets("seeding", seeding, graph))

    clusters: list[Ints] = []
    replaced: list[bool] = []
    for number, seeder in seeders.items():
        nodes = components[number].astype(np.int32)
        if seeder is None:
            clusters.append(nodes)
            continue
        seen: set[bytes] = set()
        for members in _communities(_induced(graph, nodes), seeder, grow, limit):
            replaced.append(complement and len(nodes) / 2 < len(members) < len(nodes))
            members = np.delete(nodes, members) if replaced[-1] else nodes[members]
            if (key := blake2b(np.sort(members).data).digest()) not in seen:
                seen.add(key)
                clusters.append(members)
    if sum(replaced) > len(replaced) / 2:
        warn(
            f"{sum(replaced):,} of {len(replaced):,} communities grew to over half of their "
            "component, and were replaced by their complements. Set max_size to stop them sooner, "
            "or complement=False to keep them"
        )
    return cover_of(clusters, graph.labels)


def grow_community(
    graph: Any,
    nodes: Iterable[Hashable],
    *,
    ranking: Literal["fppr", "ppr"] = "fppr",
    max_size: float | None = None,
    inflate: bool = True,
    damping: float = 0.99,
    accuracies: float | Iterable[float] | None = None,
) -> Cover:
    """One community of low conductance around the labels in `nodes`: NISE's expansion alone.

    The other arguments are those of `nise`. Nothing is filtered or complemented, and the best
    sweep cut need not hold every seed.

    Returns
    -------
    Cover
        With one cluster.

    References
    ----------
    Whang, Gleich and Dhillon (2016).

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> neo.grow_community(nx.barbell_graph(5, 0), [0]).clusters()
    [[0, 1, 2, 3, 4]]
    """
    expansion = Expansion.of(ranking, inflate, damping, accuracies)
    graph = prepared(graph)
    expansion = expansion.limited(max_size, int(np.count_nonzero(graph.degrees)))
    listed = list(nodes) if np.iterable(nodes) and not isinstance(nodes, str) else [nodes]
    (seeds,) = _seed_sets("nodes", [listed], graph)
    component = graph.components()
    around = np.flatnonzero(component == component[seeds[0]])
    (found,) = expansion.grow(_induced(graph, around), [np.searchsorted(around, seeds)])
    return cover_of([around[found.nodes]], graph.labels)


def propagate(
    core: Core, communities: Iterable[Ints], max_size: float = math.inf
) -> Iterator[Ints]:
    """Each community of the core with the whiskers that hang from it, in the graph's positions.

    If that would pass `max_size`, the nodes with the largest whiskers are kept without them.
    """
    hanging = np.argsort(core.anchor, kind="stable").astype(np.int32)
    counts = np.bincount(core.anchor)
    indptr = np.append(0, np.cumsum(counts))
    for members in communities:
        bare = members[:0]
        if counts[members].sum() > max_size:
            members = members[np.argsort(counts[members], kind="stable")]
            fits = len(members) + np.cumsum(counts[members] - 1) <= max_size
            members, bare = members[fits], members[~fits]
        yield np.concatenate([hanging[entries_of(indptr, members)[0]], core.nodes[bare]])


def _communities(
    adjacency: sparse.csr_array, seeder: Seeder, grow: Grower, max_size: int
) -> Iterator[Ints]:
    """The communities of a connected graph, some of which may be equal."""
    everything = np.arange(adjacency.shape[0], dtype=np.int32)
    # The paper assumes a large core. If it has no communities (a tree's is one node, a barbell's
    # one clique), they are looked for in the whole graph; a star or a clique has none there either.
    core = Core.of(adjacency)
    for part in [core] + [Core.whole(adjacency)] * (len(core.nodes) < len(everything)):
        found = grow(part.adjacency, seeder(part)) if len(part.nodes) > 1 else []
        if _any_beats_chance(part.adjacency, found):
            break
    else:
        if len(everything) <= max_size:
            yield everything
            return
    found.reverse()  # taken from the end one by one, so that each is freed as it is propagated
    yield from propagate(part, (found.pop().nodes for _ in range(len(found))), max_size)


def _any_beats_chance(adjacency: sparse.csr_array, found: Iterable[Community]) -> bool:
    """Whether one has a lower conductance than random nodes of the same volume would."""
    degrees = adjacency.sum(axis=1)
    volume = degrees.sum()
    for nodes, conductance in found:
        share = degrees[nodes].sum() / volume
        if conductance < max(share, 1 - share) - 1e-9:
            return True
    return False


def _shared_seeders(
    graph: Graph,
    components: list[Ints],
    k: int | None,
    seeding: str,
    max_size: int,
    rng: np.random.Generator,
) -> dict[int, Seeder | None]:
    """For each component, a seeder for its share of k; None if it is one community already."""
    strategy = STRATEGIES[_checks.choice("seeding", seeding, STRATEGIES)]
    if k is None and seeding == "locally_minimal":
        shares = [len(nodes) for nodes in components]
    else:
        k = _checks.integer("k", k, 1, sum(map(len, components)))
        ends = np.diff(graph.adjacency.indptr)
        shares = [round(k * ends[nodes].sum() / graph.adjacency.nnz) for nodes in components]

    def seeder(share: int, core: Core) -> Sequence[Ints]:
        return list(strategy(core.adjacency, share, rng)[:, None])

    def is_whole(number: int) -> bool:
        return shares[number] <= 1 < len(components) and len(components[number]) <= max_size

    return {
        number: None if is_whole(number) else partial(seeder, max(share, 1))
        for number, share in enumerate(shares)
    }


def _own_seeders(components: list[Ints], seed_sets: list[Ints]) -> dict[int, Seeder | None]:
    """The components that hold seeds. A seed in a whisker stands for the node it hangs from."""
    home = {node: number for number, nodes in enumerate(components) for node in nodes.tolist()}
    held: dict[int, list[Ints]] = {}
    for seeds in seed_sets:
        number = home[seeds[0]]
        held.setdefault(number, []).append(np.searchsorted(components[number], seeds))

    def seeder(sets: list[Ints], core: Core) -> Sequence[Ints]:
        return [core.anchor[seeds] for seeds in sets]

    return {number: partial(seeder, sets) for number, sets in held.items()}


def _seed_sets(name: str, given: Any, graph: Graph) -> list[Ints]:
    """The user's seeds as positions, each set within one component."""
    if not np.iterable(given):
        raise InputError(f"{name} must be the name of a strategy or a list of seeds; got {given!r}")
    sets = [list(seeds) if isinstance(seeds, _SETS) else [seeds] for seeds in given]
    if not sets or not all(sets):
        raise InputError(f"{name} must hold at least one node, and so must each set in it")
    rows = positions(name, (node for seeds in sets for node in seeds), graph.labels)
    if (alone := rows[graph.degrees[rows] == 0]).size:
        raise InputError(f"the seed {graph.labels[alone[0]]!r} has no edges, so it cannot grow")
    component = graph.components()
    found = np.split(rows, np.cumsum([len(seeds) for seeds in sets])[:-1])
    for seeds, labels in zip(found, sets, strict=True):
        if np.ptp(component[seeds]):
            raise InputError(f"the seeds {labels!r} lie in different components; grow them apart")
    return found


def _induced(graph: Graph, nodes: Ints) -> sparse.csr_array:
    return graph.adjacency if len(nodes) == graph.n_nodes else graph.adjacency[nodes][:, nodes]
