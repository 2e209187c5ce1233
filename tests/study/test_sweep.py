import multiprocessing
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import neo_opt as neo
from neo_opt._parallel import thread_count
from neo_opt.study.digests import digest
from tests.study.cases import assert_same_runs, karate, stripes

ROOT = Path(__file__).parents[2]
posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")
several_cores = pytest.mark.skipif(thread_count() < 2, reason="needs worker processes")


@pytest.fixture
def one_core(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


def test_a_row_is_what_the_method_gives_alone(one_core):
    problems = [karate(2, 0.2), karate(3, 0.1, 0.05)]
    quick = partial(neo.solve, effort=0.05)
    frame = neo.sweep(problems, seeds=[0, 1], methods=quick)
    assert frame[["problem", "k", "seed"]].to_numpy().tolist() == [
        [0, 2, 0],
        [0, 2, 1],
        [1, 3, 0],
        [1, 3, 1],
    ]
    for row in frame.itertuples():
        alone = quick(problems[row.problem], seed=row.seed)
        assert (row.objective, row.lower_bound, row.gap) == pytest.approx(
            (alone.objective, alone.lower_bound, alone.gap)
        )
        assert (row.method, row.status) == ("solve", str(alone.status))
        assert (row.distinct, row.largest) == (alone.cover.n_distinct, alone.cover.sizes.max())
    assert (frame["time"] > 0).all()
    assert frame["error"].isna().all()


def test_processes_and_one_core_give_one_table(monkeypatch):
    run = partial(
        neo.sweep, {"club": karate()}, k=[2, 3], alpha=np.array([0, 0.25]), seeds=range(2)
    )
    methods = {"iterate": "iterate", "own": lambda problem, seed: stripes(problem, seed)}
    frame = run(methods=methods)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert_same_runs(frame, run(methods=methods))
    assert len(frame.drop_duplicates(["k", "alpha", "method", "seed"])) == len(frame) == 16
    assert set(frame["problem"]) == {"club"}


@several_cores
def test_workers_do_not_oversubscribe_the_cores():
    def threads(_):
        from threadpoolctl import threadpool_info

        return max(thread_count(), *(pool["num_threads"] for pool in threadpool_info()))

    metrics = {"threads": threads, "process": lambda _: os.getpid()}
    frame = neo.sweep(karate(2, 0), methods=stripes, seeds=[0] * thread_count(), metrics=metrics)
    assert (frame["threads"] == 1).all()
    assert os.getpid() not in set(frame["process"])


def test_a_failed_run_is_a_row(one_core, tmp_path):
    with pytest.warns(neo.InputWarning, match="1 of 2 runs have an error"):
        frame = neo.sweep(karate(), alpha=[5, 0], methods=stripes, directory=tmp_path)
    assert frame["status"].tolist() == ["failed", "converged"]
    assert frame["alpha"].tolist() == [5, 0]
    assert frame["error"][0].startswith("InputError: alpha must be in")
    assert frame["objective"].isna().tolist() == frame["file"].isna().tolist() == [True, False]
    assert len(list(tmp_path.iterdir())) == 1


@several_cores
def test_a_run_that_kills_its_process_is_a_row():
    def fatal(problem, seed):
        assert os.getpid() != caller
        return os._exit(1) if seed == 1 else stripes(problem, seed)

    caller = os.getpid()
    with pytest.warns(neo.InputWarning, match="died"):
        frame = neo.sweep(karate(2, 0), methods=fatal, seeds=range(4))
    assert frame["status"].tolist() == ["converged", "failed", "converged", "converged"]


@several_cores
def test_a_function_that_cannot_travel_is_named():
    with pytest.raises(neo.InputError, match=r"cannot be sent.*generator"):
        neo.sweep(karate(), methods=partial(stripes, (x for x in ())))


def sweep_and_leave_no_child():
    neo.sweep(karate(2, 0), methods=stripes)
    sys.exit(len(multiprocessing.active_children()))


@several_cores
def test_a_process_that_sweeps_can_end():
    child = multiprocessing.get_context("spawn").Process(target=sweep_and_leave_no_child)
    child.start()
    child.join()
    assert child.exitcode == 0


def test_covers_are_judged_by_the_problem_of_the_row(one_core):
    def elsewhere(problem, seed):
        other = problem.replace(alpha=0)
        cover = stripes(other, seed)
        return neo.Result(other, cover, -9.0, -9.0, neo.Status.OPTIMAL)

    problem = karate()
    frame = neo.sweep(problem, alpha=[0, 0.2], methods=elsewhere)
    assert frame["objective"].tolist() == [problem.objective(stripes(problem, 0))] * 2
    assert frame["lower_bound"].tolist() == [-2, -2]
    assert frame["status"].tolist() == ["converged", "infeasible"]
    assert frame["gap"].isna().tolist() == [False, True]


def test_values_are_methods(one_core):
    problem = karate(2, 0.2)
    chosen = neo.plan(problem)
    quick = neo.Plan(neo.Iterative(max_steps=1), chosen.bound)
    search, both = neo.sweep(problem, methods=[quick.search, quick], seeds=[3]).itertuples()
    assert (search.method, both.method) == (repr(quick.search), "Plan")
    assert search.objective == neo.iterate(problem, seed=3, max_steps=1).objective
    assert search.lower_bound == -2 < both.lower_bound


def test_constraints_hold_over_the_grid_and_tell_saved_runs_apart(one_core, tmp_path):
    free = karate(3, 0)
    problems = [free, free.constrained(max_size=12), free.constrained(must_link=[(0, 1)])]
    run = partial(neo.sweep, problems, k=[3, 4], methods=stripes, directory=tmp_path)
    frame = run()
    assert frame["status"].tolist() == ["converged"] * 4 + ["infeasible"] * 2
    assert "must_link was not met" in frame["error"][5]
    assert frame["file"].nunique() == 6
    assert neo.load(frame["file"][3]).problem.constraints.max_size == 12
    assert run().equals(frame)


def test_a_search_is_known_by_its_settings_and_its_code():
    cell = """
@dataclass(frozen=True)
class Mine(neo.Search):
    size: int = 1
    def steps(self, problem, context):
        yield self.size + 1
"""

    def known(source, **settings):
        exec(source, variables := {"neo": neo, "dataclass": dataclass, "__name__": "__main__"})
        return digest(neo.Chain(variables["Mine"](**settings), neo.Iterative()))

    assert known(cell) == known("\n" + cell)
    assert len({known(cell), known(cell, size=2), known(cell.replace("+ 1", "+ 2"))}) == 3


def test_a_relaxation_is_rounded_and_its_objective_is_no_bound(one_core):
    problem = karate(2, 0.2)
    (row,) = neo.sweep(problem, methods="sdp").itertuples()
    assert row.objective == pytest.approx(problem.objective(neo.relax(problem, "sdp").round()))
    assert row.lower_bound == -2


def test_an_estimated_budget_shows_its_value(one_core):
    problem = karate(3)
    frame = neo.sweep(problem, alpha="auto", methods="iterate")
    assert frame["alpha"].tolist() == [problem.replace(alpha="auto").alpha]


def test_metrics_are_columns_and_one_that_fails_costs_only_itself(one_core):
    problem, truth = karate(2, 0), neo.datasets.karate_factions()
    metrics = {"F1": "f_score", "cut": "normalized_cut", "k2": lambda r: r.cover.k**2}
    with pytest.warns(neo.InputWarning, match="bad: ZeroDivisionError"):
        frame = neo.sweep(
            problem, methods=stripes, metrics=metrics | {"bad": lambda _: 1 / 0}, truth=truth
        )
    (row,) = frame.itertuples()
    assert neo.metrics.f_score(stripes(problem, 0), truth) == row.F1
    assert row.cut == pytest.approx(1 + row.objective / 2)
    assert (row.k2, row.status) == (4, "converged")


def logged(log, problem, seed):
    with open(log, "a") as stream:
        print(problem.k, seed, file=stream)
    return stripes(problem, seed)


def test_saved_runs_are_found_by_content(one_core, tmp_path):
    log = tmp_path / "log"
    run = partial(neo.sweep, methods=partial(logged, log), directory=tmp_path / "runs" / "new")
    first = run(karate(2, 0), seeds=[0, 1])
    log.write_text("")
    again = run({"renamed": karate(5, 1)}, k=[3, 2], alpha=0, seeds=[1], metrics="coverage")
    assert log.read_text() == "3 1\n"
    for column in ("objective", "time", "file"):
        assert again[column][1] == first[column][1]
    assert again["coverage"].tolist() == [1, 1]
    saved = neo.load(again["file"][0])
    assert saved.problem.objective(saved.cover) == again["objective"][0]
    assert (saved.problem.k, saved.problem.alpha) == (3, 0)

    links = karate().graph.adjacency.copy()
    links[0, 1] = links[1, 0] = 2
    run(neo.Problem.from_graph(links, 2))
    Path(first["file"][1]).write_bytes(Path(first["file"][1]).read_bytes()[:200])
    assert_same_runs(run(karate(2, 0), seeds=[0, 1]), first)
    assert log.read_text() == "3 1\n2 0\n2 1\n"


def test_a_method_is_known_by_its_code_and_all_that_it_reads():
    def from_cell(source, **variables):
        exec(source, variables := {"neo": neo, "__name__": "__main__", **variables})
        return digest(variables["f"])

    def closed(effort):
        return lambda problem, seed: neo.solve(problem, seed=seed, effort=effort)

    cell = "g = lambda: options['effort']\ndef f(p, seed): return neo.solve(p, effort=g() + 1)"
    same = [from_cell("\n" * i + cell, options={"effort": 1}, unused=i) for i in range(2)]
    others = [
        from_cell(cell, options={"effort": 2}),
        from_cell(cell.replace("+ 1", "+ 2"), options={"effort": 1}),
        *(digest(closed(effort)) for effort in (1, 2)),
        *(digest(partial(neo.solve, effort=effort)) for effort in (1, 2)),
        *(digest(partial(neo.solve, init=stripes(karate(), seed))) for seed in (0, 1)),
        *map(digest, (neo.solve, neo.iterate)),
    ]
    assert same[0] == same[1]
    assert len({same[0], *others}) == 1 + len(others)


def test_a_method_that_cannot_be_identified_is_never_mistaken():
    method = partial(stripes, (x for x in ()))
    with pytest.warns(neo.InputWarning, match="cannot recognise"):
        assert digest(method) != digest(method)


def killing(folder, problem, seed):
    """At the third run, kill the process that called the sweep."""
    if seed == 2 and (folder / "pid").exists():
        while len(list((folder / "runs").glob("*.npz"))) < 2:
            os.sched_yield()
        os.kill(int((folder / "pid").read_text()), signal.SIGKILL)
        signal.pause()
    return logged(folder / "log", problem, seed)


@posix
def test_a_killed_sweep_resumes_and_leaves_no_worker(one_core, tmp_path):
    script = f"""
import os, functools, pathlib, neo_opt as neo
from tests.study.test_sweep import karate, killing
folder = pathlib.Path({str(tmp_path)!r})
(folder / "pid").write_text(str(os.getpid()))
method = functools.partial(killing, folder)
neo.sweep(karate(2, 0), methods=method, seeds=range(3), directory=folder / "runs")
"""
    # Its output is open for as long as any of its workers lives.
    ended = subprocess.run(
        [sys.executable, "-c", script],
        cwd=ROOT,
        env=os.environ | {"OMP_NUM_THREADS": "2"},
        capture_output=True,
        timeout=280,
    )
    assert ended.returncode == -signal.SIGKILL, ended.stderr
    (tmp_path / "pid").unlink()
    method = partial(killing, tmp_path)
    frame = neo.sweep(karate(2, 0), methods=method, seeds=range(4), directory=tmp_path / "runs")
    assert sorted((tmp_path / "log").read_text().splitlines()) == ["2 0", "2 1", "2 2", "2 3"]
    assert frame["objective"].notna().all()


@posix
def test_ctrl_c_keeps_finished_runs_and_saves_none_that_it_cut_short(one_core, tmp_path):
    def pressing(problem, seed):
        press = (lambda _: signal.raise_signal(signal.SIGINT)) if seed == 1 else None
        return neo.iterate(problem, seed=seed, callback=press)

    frame = neo.sweep(karate(), methods=pressing, seeds=range(3), directory=tmp_path)
    assert frame["status"].tolist() == ["converged", "interrupted", "interrupted"]
    assert len(list(tmp_path.iterdir())) == 1
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_bar_counts_runs(one_core, capsys):
    neo.sweep(karate(2, 0), methods=stripes, seeds=range(3))
    assert capsys.readouterr().err == ""
    neo.sweep(karate(2, 0), methods=stripes, seeds=range(3), progress=True)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problems": []}, "problems is empty"),
        ({"problems": neo.datasets.karate()}, "takes a Problem"),
        ({"seeds": 5}, r"range\(5\)"),
        ({"seeds": [None]}, "each seed"),
        ({"k": [2.5]}, "each k"),
        ({"alpha": [np.nan]}, "each alpha"),
        ({"methods": neo.Iterative}, r"write Iterative\(\)"),
        ({"methods": 3}, "must be a Search"),
        ({"methods": "nise"}, "one of 'solve'"),
        ({"methods": [neo.solve, partial(neo.solve, effort=2)]}, "name them in a dict"),
        ({"metrics": ["purity"]}, "one of 'coverage'"),
        ({"metrics": "nmi"}, "truth="),
        ({"metrics": {"gap": len}}, "column 'gap' already"),
        ({"problems": neo.Problem.from_points(np.eye(3), 2), "metrics": "auc"}, "graphs only"),
        ({"executor": "tcp://127.0.0.1:8786"}, r"Client\(address\)"),
        ({"directory": __file__}, "cannot be a directory"),
    ],
)
def test_mistakes_are_named_before_any_run(arguments, message):
    with pytest.raises(neo.NeoError, match=message):
        neo.sweep(**{"problems": karate()} | arguments)


def test_only_dask_features_need_dask():
    script = """
import sys
sys.modules["dask"] = sys.modules["distributed"] = None
import neo_opt as neo
from tests.study.cases import karate, stripes
print(neo.sweep(karate(2, 0), methods=stripes)["status"][0])
try:
    neo.ego_split_dask(None)
except neo.NeoError as error:
    print(error)
"""
    run = partial(subprocess.run, cwd=ROOT, capture_output=True, text=True, check=True)
    status, message = run([sys.executable, "-c", script]).stdout.splitlines()
    assert status == "converged"
    assert "neo-opt[dask]" in message
