"""One real cluster of two worker processes, on loopback, against this machine's cores."""

import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from unittest.mock import patch

import networkx as nx
import pytest

import neo_opt as neo
from neo_opt._parallel import checked_executor, open_workers, thread_count
from neo_opt.cli import main
from neo_solvers import Clock
from tests.bounds.test_own_cuts import KARATE, triangles
from tests.study.cases import assert_same_runs, edge_frame, karate, sets_of, stripes

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")


@pytest.fixture(scope="module")
def cluster():
    # Dask sets its workers' thread limits in the environment of this process. Its memory manager
    # acts on a timer, so the test that is about it runs it by hand.
    with (
        patch.dict(os.environ),
        dask.config.set({"distributed.scheduler.active-memory-manager.start": False}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
    ):
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        yield client


@pytest.fixture(autouse=True)
def _locally_on_one_core(cluster, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


def kill(client, workers=1):
    """Kill workers of this cluster outright. Their nannies start others."""
    for pid in list(client.run(os.getpid).values())[:workers]:
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


class Logged:
    """Notes each process that unpickles it."""

    def __init__(self, log):
        self.log = log

    def __setstate__(self, state):
        self.log = state["log"]
        with self.log.open("a") as stream:
            print(os.getpid(), file=stream)


def place(shared, item, clock):
    time.sleep(0.01)
    return item, os.getpid(), thread_count()


@pytest.mark.parametrize("on_dask", [True, False])
def test_shared_data_reaches_each_worker_once(client, tmp_path, monkeypatch, on_dask):
    monkeypatch.delenv("OMP_NUM_THREADS")
    if not on_dask and thread_count() < 2:
        pytest.skip("needs worker processes")
    log, items = tmp_path / "log", range(max(20, thread_count()))
    with open_workers(client if on_dask else None, [Logged(log)], processes=True) as workers:
        answers = [answer for _ in range(3) for answer in workers.map(place, items)]
    numbers, processes, threads = zip(*answers, strict=True)
    assert list(numbers) == list(items) * 3
    assert set(threads) == {1}
    # The scheduler of a local cluster lives in this process.
    arrivals = [pid for pid in map(int, log.read_text().split()) if pid != os.getpid()]
    assert set(processes) <= set(arrivals)
    assert len(set(arrivals)) == len(arrivals)


def test_a_copy_that_dask_drops_comes_back_from_another_worker(client, tmp_path):
    log = tmp_path / "log"
    with open_workers(client, [Logged(log)]) as workers:
        workers.map(place, range(20))
        before = len(log.read_text().split())
        client.amm.run_once()
        while any(len(holders) > 1 for holders in client.who_has().values()):
            time.sleep(0.01)
        _, processes, _ = zip(*workers.map(place, range(100)), strict=True)
    later = list(map(int, log.read_text().split()[before:]))
    assert os.getpid() not in later  # where the scheduler would unpickle a second sending
    assert later or len(set(processes)) == 1


def test_an_error_in_a_worker_keeps_its_type(client):
    with (
        open_workers(client, karate()) as workers,
        pytest.raises(neo.InputError, match="k must be"),
    ):
        workers.map(lambda problem, k, _: problem.replace(k=k), [2, 99])


def test_workers_share_the_time_limit(client):
    def until_the_end(shared, item, clock):
        time.sleep(left := clock.remaining)
        return left

    answers = {}
    with open_workers(client, None) as workers:
        workers.run(until_the_end, range(30), Clock(0.5), answers.__setitem__)
    assert len(answers) < 30
    assert all(left <= 0.5 for left in answers.values())


def test_ctrl_c_stops_the_clock_and_cancels_the_rest(client):
    def press(*_):
        raise KeyboardInterrupt

    clock = Clock()
    with open_workers(client, None) as workers:
        with pytest.raises(KeyboardInterrupt):
            workers.run(lambda _, item, __: time.sleep(0.05), range(100), clock, press)
        assert clock.stopped
        assert len(workers.map(place, range(3))) == 3


def test_a_pool_is_the_same_on_a_cluster(client):
    problem = neo.Problem.from_graph(nx.florentine_families_graph(), 2)
    here, there = neo.pool(problem, 2), neo.pool(problem, 2, executor=client)
    assert there.complete
    assert (there.covers, there.nodes) == (here.covers, here.nodes)
    assert there.verify() == here.verify()


def test_a_wrong_executor_is_named(cluster):
    closed = distributed.Client(cluster, set_as_default=False)
    closed.close()
    with pytest.raises(neo.InputError, match="closed"):
        checked_executor(closed)
    for wrong in (cluster, ThreadPoolExecutor(), 4):
        with pytest.raises(neo.InputError, match=r"Client\(cluster\)"):
            checked_executor(wrong)


def test_solve_agrees_though_all_workers_are_killed_between_rounds(client):
    def strike(_):
        if next(steps) == 1:
            kill(client, 2)

    steps = count()
    problem = neo.Problem.from_graph(neo.datasets.les_miserables(), 4, 0.2, 0.05)
    solve = partial(neo.solve, problem, seed=1, effort=0.2, bound=False)
    here, there = solve(), solve(executor=client, callback=strike)
    assert next(steps) > 3
    assert (there.objective, there.cover.clusters()) == (here.objective, here.cover.clusters())
    assert there.trace["objective"].tolist() == here.trace["objective"].tolist()


def test_a_tree_with_own_cuts_and_branching_agrees(client):
    def first_count(node):
        return next(filter(node.splits, (neo.CountBranch(i, 1) for i in range(2))), None)

    bound = neo.BranchAndCut(separators=[triangles], branching=first_count)
    solve = partial(neo.solve, KARATE, bound=bound, tol=0.06, effort=0.1)
    here, there = solve(), solve(executor=client)
    assert there.certificate.verify(KARATE) == here.lower_bound
    counts = [x.trace[["nodes", "cuts by triangles"]].iloc[-1].tolist() for x in (here, there)]
    assert counts[0] == counts[1] > [2, 0]


def test_nise_agrees(client):
    graph = nx.relaxed_caveman_graph(20, 10, 0.1, seed=0)
    graph.remove_edges_from(nx.selfloop_edges(graph))
    assert neo.nise(graph, 30, max_size=40, executor=client) == neo.nise(graph, 30, max_size=40)


def test_a_sweep_agrees_and_resumes_from_the_runs_of_a_cluster(client, tmp_path):
    methods = {"solve": partial(neo.solve, effort=0.05), "own": lambda p, seed: stripes(p, seed)}
    run = partial(neo.sweep, karate(), alpha=[0, 0.2], seeds=[0, 1], methods=methods, metrics="auc")
    there = run(executor=client, directory=tmp_path)
    assert_same_runs(there, run())
    assert run(directory=tmp_path).equals(there)


def test_the_command_line_finds_the_scheduler(client, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("neo_opt.cli.program._cache_compilations", lambda: None)
    nx.write_edgelist(nx.karate_club_graph(), path := tmp_path / "club.edges", data=False)
    line = f"sweep {path} -k 2 3 --alpha 0.1 --methods iterate --json".split()
    objectives = []
    for where in ([], ["--scheduler", client.scheduler.address]):
        with distributed.get_task_stream(client) as stream:
            assert main(line + where) == 0
        objectives.append([run["objective"] for run in json.loads(capsys.readouterr().out)["runs"]])
        assert len(stream.data) == len(where)
    assert objectives[0] == objectives[1]


@pytest.mark.parametrize("victims", [1, 2])
def test_a_sweep_agrees_when_workers_are_killed_midway(client, tmp_path, monkeypatch, victims):
    """With both workers goes every copy of the data."""

    def slowly(problem, seed):
        time.sleep(0.05)
        return stripes(problem, seed)

    def save_and_kill(result, path):
        if next(saved) == 1:
            kill(client, victims)

    run = partial(neo.sweep, karate(2, 0), methods=slowly, seeds=range(16))
    saved, before = count(), set(client.run(os.getpid).values())
    monkeypatch.setattr(neo.Result, "save", save_and_kill)
    assert_same_runs(run(executor=client, directory=tmp_path), run())
    assert len(before - set(client.run(os.getpid, on_error="ignore").values())) == victims


@pytest.mark.filterwarnings("ignore:.*isolated")
def test_ego_splitting_agrees_when_a_worker_is_killed_midway(client, tmp_path, monkeypatch):
    from neo_opt.baselines.ego_splitting.mapreduce.rounds import Rounds

    def keep_and_kill(rounds, shards):
        kept = keep(rounds, shards)
        if next(calls) == 10:  # amid the label propagation
            assert not any(future.exception() for future in client.futures_of(kept))
            kill(client)
        return kept

    graph, _ = neo.datasets.overlapping_clusters(300, 40, 0.04, 0.6)
    dd.from_pandas(edge_frame(graph), npartitions=3).to_parquet(tmp_path / "edges")
    keep, calls, potts = Rounds.persist, count(), neo.ParallelPotts(max_sweeps=2)
    monkeypatch.setattr(Rounds, "persist", keep_and_kill)
    edges = dd.read_parquet(tmp_path / "edges")
    table = neo.ego_split_dask(edges, "potts", potts, max_neighbours=20, shards=3, executor=client)
    assert next(calls) > 11
    assert len(client.futures_of(table)) == table.npartitions == 3
    expected = neo.ego_split(graph, "potts", potts, max_neighbours=20)
    assert sets_of(table.compute(scheduler=client)) == sets_of(expected)
