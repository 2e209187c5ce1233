"""What a second core gains in a sweep, and what ego-splitting costs on a Dask cluster.

Name the parts to run: ``python -m benchmarks.sweeps cold warm threads ego_splitting``.
"""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import pandas as pd
from scipy import sparse

import neo_opt as neo
from benchmarks import scale
from benchmarks.measure import main, peak_gigabytes, show, timed
from neo_opt._parallel import Workers


def _local_cluster():
    from distributed import LocalCluster

    private = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=private,
    )


def _sweep(cores: int, seeds: int, is_warm: bool) -> tuple[pd.DataFrame, float]:
    """A sweep on this many cores, to which the process is pinned meanwhile."""
    problem = neo.Problem.from_graph(neo.datasets.les_miserables(), 2, weighted=False)
    grid = {"k": [2, 3, 4], "alpha": [0, 0.1, 0.2, 0.3], "beta": [0, 0.05]}
    bound = neo.Semidefinite(cuts=True, work=1 / 3)
    job = partial(neo.sweep, problem, methods=bound, progress=False)
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    with patch.dict(os.environ, OMP_NUM_THREADS=str(cores)):
        if is_warm:
            job(alpha=0.1, beta=0.05, seeds=range(2 * cores))
        measured = timed(partial(job, seeds=range(seeds), **grid))
    os.sched_setaffinity(0, allowed)
    return measured


def _compare(title: str, sweep: Callable[[int], tuple[pd.DataFrame, float]]) -> None:
    (alone, one), (shared, two) = sweep(1), sweep(2)
    row = {
        "one core, s": one,
        "two cores, s": two,
        "speed-up": one / two,
        "cores busy": shared["time"].sum() / two,
        "slowdown of a run": shared["time"].sum() / alone["time"].sum(),
        "same table": shared.drop(columns="time").equals(alone.drop(columns="time")),
    }
    show(f"{len(alone)} solves with bounds on Les Misérables, {title}", [row])


def cold() -> None:
    """The time includes starting the workers and loading the compiled code."""
    _compare("in a fresh process", lambda cores: scale.in_fresh_process(_sweep, cores, 2, False))


def warm() -> None:
    _compare("after a first sweep", lambda cores: _sweep(cores, 1, True))


def threads() -> None:
    """Why a sweep uses processes: runs that spend much of their time in Python, on threads."""
    problem = neo.Problem.from_graph(neo.datasets.les_miserables(), 3, 0.2, weighted=False)
    job = partial(neo.sweep, problem, methods="iterate", seeds=range(200), progress=False)
    row = {"processes, s": timed(job, 2)[1]}
    with patch("neo_opt.study.sweeping.open_workers", lambda _, study, **__: Workers(study)):
        row["threads, s"] = timed(job, 2)[1]
    show("200 runs of iterate", [row])


def _write_edges(edges: float, folder: str, files: int) -> int:
    import dask.dataframe as dd

    source, target = sparse.triu(scale.generated(edges)).coords
    dd.from_pandas(pd.DataFrame({"source": source, "target": target}), files).to_parquet(folder)
    return len(source)


def ego_splitting() -> None:
    """From Parquet files to a partitioned table, with the default partitioners."""
    import dask.dataframe as dd

    with tempfile.TemporaryDirectory() as folder:
        edges = scale.in_fresh_process(_write_edges, 4.5e6, folder, 4)
        with _local_cluster() as cluster, cluster.get_client() as client:

            def cpu() -> float:
                return time.process_time() + sum(client.run(time.process_time).values())

            began = cpu()
            table, seconds = timed(lambda: neo.ego_split_dask(dd.read_parquet(folder)))
            row = {
                "edges": f"{edges:,}",
                "shards": table.npartitions,
                "seconds": seconds,
                "CPU seconds": cpu() - began,
                "peak GB a worker": max(client.run(peak_gigabytes).values()),
                "client and scheduler": peak_gigabytes(),
                "clusters": f"{table['cluster'].max().compute() + 1:,}",
            }
    show("Ego-splitting on two Dask workers", [row])


if __name__ == "__main__":
    main(cold, warm, threads, ego_splitting)
