"""Ego-splitting in rounds of MapReduce, on Dask (Epasto, Lattanzi and Paes Leme 2017, §4).

It serves graphs that do not fit one machine's memory. Dask is loaded only by the call.
"""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

from neo_opt import _checks
from neo_opt._parallel import Executor, checked_executor
from neo_opt.baselines.ego_splitting.framework import Settings
from neo_opt.baselines.ego_splitting.parallel_potts import ParallelPotts
from neo_opt.baselines.ego_splitting.partitioners import Components
from neo_opt.errors import InputError, NeoError

_PARALLEL_POTTS = ParallelPotts()


def ego_split_dask(
    edges: Any,
    local_partitioner: Any = "potts",
    global_partitioner: Any = _PARALLEL_POTTS,
    *,
    max_neighbours: int | None = 2000,
    min_size: int | None = None,
    seed: int | None = 0,
    shards: int | None = None,
    executor: Executor = None,
) -> Any:
    """`ego_split` for a graph that is too large for one machine. No task holds more than a shard.

    The clusters are those that `ego_split` finds with the same arguments in the graph whose nodes
    are in sorted order, whatever the partitions, shards and workers.

    Parameters
    ----------
    edges : dask.dataframe.DataFrame
        Two columns of labels, both numbers or both text. An edge may be listed in either direction
        and repeatedly.
    local_partitioner, max_neighbours, min_size, seed
        As in `ego_split`.
    global_partitioner : ParallelPotts or "components"
        The two that can work on a persona graph that is in shards.
    shards : int, optional
        The number of shards of the graph; by default that of the partitions of `edges`. A round
        takes about its square in tasks, so choose a few million edges a shard.
    executor : dask.distributed.Client, optional
        By default Dask's current scheduler: the latest client, or else local threads.

    Returns
    -------
    dask.dataframe.DataFrame
        The columns "node" and "cluster", a row a membership, held by the workers. Clusters are
        numbered from 0, and each lies in one partition.

    Notes
    -----
    Two rounds of MapReduce number the nodes, and one more applies `max_neighbours` if it must. Two
    build and partition the ego-nets, one links the personas, and one gathers the clusters.
    Partitioning the persona graph takes three rounds for each step. There are at most
    4 × ``max_sweeps`` steps of label propagation, or about log₂ n for components.

    A task holds one shard with its ego-nets, or the edges between three shards. Workers spill to
    disk at Dask's memory limit.

    References
    ----------
    Epasto, Lattanzi and Paes Leme (2017), Theorem 4.1.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> import pandas as pd
    >>> import neo_opt as neo
    >>> bow_tie = pd.DataFrame({"source": list("abccde"), "target": list("bcadec")})
    >>> table = neo.ego_split_dask(dd.from_pandas(bow_tie, npartitions=1), "potts", "components")
    >>> sorted(table.compute()["node"])
    ['a', 'b', 'c', 'c', 'd', 'e']
    """
    if find_spec("dask") is None:
        raise NeoError("ego_split_dask needs Dask, which the extra neo-opt[dask] installs")
    from neo_opt.baselines.ego_splitting.mapreduce import clusters, loading, personas, propagation
    from neo_opt.baselines.ego_splitting.mapreduce.rounds import Rounds

    settings = Settings.of(local_partitioner, global_partitioner, max_neighbours, min_size, seed)
    if not isinstance(settings.overall, ParallelPotts | Components):
        raise InputError(
            "on Dask, global_partitioner must be a ParallelPotts(...) or 'components', because any "
            f"other needs the whole persona graph in one place; got {global_partitioner!r}"
        )
    edges = loading.checked(edges)
    count = edges.npartitions if shards is None else _checks.integer("shards", shards, 1)
    rounds = Rounds(checked_executor(executor))
    labels, graph = loading.numbered(rounds, edges, count)
    names, graph = personas.split(rounds, labels, graph, settings)
    del labels
    parts = propagation.parts(rounds, graph, settings.overall, settings.global_stream)
    return clusters.table(rounds, names, parts, graph.bounds, settings)
