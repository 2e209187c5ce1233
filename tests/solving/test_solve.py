import itertools
import signal
import subprocess
import sys
import threading
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import neo_opt as neo
from benchmarks import data
from neo_opt.primal import exchange
from tests.truth import tiny, tiny_problems

QUICK = {"effort": 0.05}


@pytest.fixture(scope="module")
def karate():
    return neo.Problem.from_graph(nx.karate_club_graph(), 2, 0.2, weighted=False)


KARATE_OPTIMUM = -25 / 14


def most_alike(cover):
    pairs = itertools.combinations(map(set, cover.clusters()), 2)
    return max(len(a & b) / len(a | b) for a, b in pairs)


@pytest.mark.parametrize("seed", range(60))
def test_tiny_problems_against_brute_force(seed):
    case = tiny(seed)
    result, optimum = neo.solve(case.problem, effort=0.2), case.optimum()
    assert case.is_feasible(result.cover)
    assert result.objective == pytest.approx(case.objective(result.cover), abs=1e-9)
    assert result.objective == pytest.approx(optimum, abs=1e-9)
    assert result.lower_bound <= optimum + 1e-12
    assert result.certificate.verify(case.problem) == pytest.approx(result.lower_bound)
    assert (result.status is neo.Status.OPTIMAL) == (result.gap <= 1e-6)


@given(tiny_problems)
def test_the_exact_search_closes_the_gap_from_a_poor_start(case):
    result = neo.solve(case.problem, effort=0, exact=True)
    assert result.status is neo.Status.OPTIMAL
    assert case.is_feasible(result.cover)
    assert result.objective == pytest.approx(case.optimum(), rel=1e-5, abs=1e-9)
    assert result.lower_bound <= case.optimum() + 1e-9


# On these rows of Les Misérables, annealing had stopped short of what `solve` finds.
RECORDS = {(2, 0.2, 0.0): -1.863084, (3, 0.2, 0.05): -2.731162, (3, 0.3, 0.05): -2.741600}


@pytest.mark.parametrize("row", data.TABLE_4_2, ids=str)
def test_the_best_known_clusterings_are_met(row):
    assert neo.solve(row.problem(), bound=False).objective <= row.best_known + 1e-6


@pytest.mark.parametrize(("k", "alpha", "beta"), RECORDS)
def test_three_best_known_clusterings_are_beaten_as_networkx_counts(k, alpha, beta):
    graph = nx.les_miserables_graph()
    problem = neo.Problem.from_graph(graph, k, alpha, beta, weighted=False)
    clusters = list(map(set, neo.solve(problem, bound=False).cover.clusters()))
    assert len(clusters) == k
    assert sum(map(len, clusters)) == 77 + round(77 * alpha)
    assert len(set.union(*clusters)) >= 77 - round(77 * beta)
    cuts = [nx.cut_size(graph, cluster) / nx.volume(graph, cluster) for cluster in clusters]
    assert sum(cuts) - k <= RECORDS[k, alpha, beta] + 1e-6


@pytest.mark.parametrize(
    ("name", "k", "alpha", "beta", "best"),
    [("synth2", 2, 0.1, 0.005, 2451.89), ("emotions", 6, 1.6, 0, 68376.95)],
)
def test_the_best_known_objectives_of_points_are_met(name, k, alpha, beta, best):
    problem = neo.Problem.from_points(data.table(name)[0], k, alpha, beta)
    assert neo.solve(problem, effort=0.2, bound=False).objective <= best


def test_facebook_beats_the_thesis_within_both_limits():
    graph = data.graph("facebook1")
    problem = neo.Problem.from_graph(graph, 32, 3)
    cover = neo.solve(problem, effort=0.2, bound=False, max_size=0.5, max_jaccard=0.8).cover
    assert problem.is_feasible(cover)
    assert cover.sizes.max() <= 174
    assert most_alike(cover) <= 0.8
    assert neo.metrics.normalized_cut(graph, cover).mean() < 0.279
    assert neo.metrics.auc(graph, cover) < 0.222


def test_a_seed_gives_one_answer_at_any_thread_count(monkeypatch):
    problem = neo.Problem.from_graph(nx.gnm_random_graph(200, 900, seed=0), 7, 0.4)
    results = []
    for threads, seed in ("1", 3), ("2", 3), ("2", 4):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(neo.solve(problem, seed=seed, effort=0.1))
    assert results[0].cover == results[1].cover != results[2].cover
    assert results[0].lower_bound == results[1].lower_bound


class TestLimits:
    @pytest.mark.parametrize("seed", range(40))
    def test_against_brute_force(self, seed):
        case = tiny(seed)
        problem, n, k = case.problem, case.problem.n, case.problem.k
        size = max(-(-case.total // k), n - 2)
        sets = [s for s in itertools.product([False, True], repeat=n) if 0 < sum(s) <= size]
        costs = {frozenset(np.flatnonzero(s)): case.cluster_cost(np.array(s)) for s in sets}
        legal = [
            sum(map(costs.get, cover))
            for cover in itertools.combinations(costs, k)
            if sum(map(len, cover)) == case.total
            and len(frozenset.union(*cover)) >= case.covered
            and all(len(a & b) <= len(a | b) / 2 for a, b in itertools.combinations(cover, 2))
        ]
        limits = {"max_size": size / n, "max_jaccard": 0.5, "bound": False}
        if legal:
            result = neo.solve(problem, effort=0.5, **limits)
            assert result.objective == pytest.approx(min(legal), abs=1e-9)
        else:
            with pytest.warns(neo.InputWarning, match="was not met"):
                result = neo.solve(problem, **QUICK, **limits)
            assert result.status is neo.Status.INFEASIBLE
            assert any("was not met" in note for note in result.notes)
        assert case.is_feasible(result.cover)

    def test_degenerate_optima_are_noted_and_can_be_forbidden(self):
        problem = neo.Problem.from_graph(data.graph("lesmis"), 3, 0.2, 0.05)
        free = neo.solve(problem, bound=False)
        assert "1 cluster(s) are copies" in repr(free)
        assert "one cluster holds 94% of the points" in free._repr_html_()
        kept = neo.solve(problem, effort=0.3, max_size=0.5, max_jaccard=0.3)
        assert kept.notes == []
        assert kept.cover.sizes.max() <= 38
        assert most_alike(kept.cover) <= 0.3
        assert kept.lower_bound <= free.objective < kept.objective

    def test_clusters_of_equal_size(self):
        X = np.random.default_rng(0).exponential(size=(200, 2))
        result = neo.solve(neo.Problem.from_points(X, 5), max_size=0.2, bound=False, **QUICK)
        assert result.cover.sizes.tolist() == [40] * 5

    def test_a_limit_that_is_not_met_survives_saving(self, karate, tmp_path):
        with pytest.warns(neo.InputWarning, match="max_jaccard = 0.1 was not met.* up to 0.206"):
            neo.solve(karate, max_jaccard=0.1, **QUICK).save(tmp_path / "run.npz")
        assert "max_jaccard = 0.1 was not met" in repr(neo.load(tmp_path / "run.npz"))


class TestInit:
    @pytest.mark.parametrize("k", [1, 2, 5, 34])
    def test_any_cover_will_do(self, karate, k):
        init = neo.Cover.from_clusters([range(c, 30, k) for c in range(k)])
        assert karate.is_feasible(neo.solve(karate, init=init, effort=0).cover)

    def test_the_result_is_no_worse(self, karate):
        best = neo.solve(karate, effort=0.3)
        assert best.objective == pytest.approx(KARATE_OPTIMUM)
        for init in best, best.cover, best.cover.matrix.toarray():
            assert neo.solve(karate, init=init, effort=0, seed=1).objective == best.objective

    def test_a_relaxation_gives_its_roundings(self, karate):
        relaxed = neo.relax(karate, "sdp")
        result = neo.solve(karate, init=relaxed, effort=0)
        assert result.lower_bound <= KARATE_OPTIMUM <= result.objective + 1e-12
        assert result.objective <= karate.objective(relaxed.round())
        other = karate.replace(k=3)
        assert other.is_feasible(neo.solve(other, init=relaxed, effort=0).cover)


class TestPlan:
    @pytest.fixture
    def faint(self):
        graph = nx.planted_partition_graph(3, 200, 0.045, 0.015, seed=0)
        return neo.Problem.from_graph(graph, 3)

    def test_passed_back_it_is_what_solve_runs(self, karate):
        chosen, plain = neo.plan(karate, **QUICK), neo.solve(karate, **QUICK)
        again = neo.solve(karate, search=chosen.search, bound=chosen.bound, **QUICK)
        assert (again.cover, again.lower_bound) == (plain.cover, plain.lower_bound)
        assert again.settings == plain.settings

    def test_it_prints_reasons_for_its_own_choices_only(self, karate):
        chosen = neo.plan(karate)
        assert repr(chosen).count("because") == 2
        edited = replace(chosen, search=neo.Iterative())
        assert "Iterative" in repr(edited)
        assert edited._repr_html_().count("because") == 1

    def test_only_a_long_search_starts_from_the_relaxation(self, faint, karate):
        assert neo.plan(faint).search == neo.plan(karate, 1000).search == neo.LocalSearch()
        _, relaxing, last = neo.plan(faint, 20).search.searches
        assert last == neo.LocalSearch()
        stripes = neo.Cover.from_clusters(np.arange(600).reshape(200, 3).T)
        result = neo.solve(faint, init=stripes, search=relaxing, bound=False)
        assert result.objective < faint.objective(stripes) - 0.5

    def test_the_relaxation_is_left_out_if_there_is_no_time_to_compile(self, faint):
        result = neo.solve(faint, effort=20, time_limit=0.1, bound=False)
        assert result.settings["search"] == "LocalSearch()"
        assert result.status is neo.Status.TIME_LIMIT


class TestStopping:
    def check(self, result, status):
        assert result.status is status
        assert result.problem.is_feasible(result.cover)
        assert result.lower_bound <= KARATE_OPTIMUM <= result.objective + 1e-12
        assert result.certificate.verify(result.problem) == pytest.approx(result.lower_bound)

    @pytest.mark.parametrize("exact", [False, True])
    def test_no_time_at_all(self, karate, exact):
        self.check(neo.solve(karate, time_limit=0, exact=exact), neo.Status.TIME_LIMIT)

    def test_a_time_limit_ends_an_endless_search(self, karate):
        self.check(neo.solve(karate, effort=1e9, time_limit=0.3), neo.Status.TIME_LIMIT)

    def test_a_callback_sees_results_and_stops_the_run(self, karate):
        seen = []
        result = neo.solve(karate, callback=lambda step: seen.append(step.state) or len(seen) == 2)
        self.check(result, neo.Status.INTERRUPTED)
        assert result.cover == seen[1].cover
        assert len(result.trace) == 2
        assert {state.status for state in seen} == {neo.Status.RUNNING}

    @pytest.fixture
    def keyboard(self):
        """A background job starts with Ctrl-C ignored."""
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        yield
        signal.signal(signal.SIGINT, before)

    @pytest.mark.usefixtures("keyboard")
    @pytest.mark.parametrize("threads", ["1", "2"])
    def test_ctrl_c_keeps_what_the_round_has_found(self, karate, monkeypatch, threads):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        calls, run = itertools.count(), exchange.IteratedLocalSearch.run

        def pressed(*arguments, **options):
            if next(calls) == 2:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            return run(*arguments, **options)

        monkeypatch.setattr(exchange.IteratedLocalSearch, "run", pressed)
        poor = neo.Cover.from_clusters([range(0, 34, 2), [*range(1, 34, 2), *range(0, 14, 2)]])
        result = neo.solve(karate, init=poor, effort=1000, time_limit=60)
        self.check(result, neo.Status.INTERRUPTED)
        assert result.objective < karate.objective(poor)


def test_the_trace_closes_in_from_both_sides(karate):
    result = neo.solve(karate, effort=0, exact=True)
    trace = result.trace
    assert list(trace.stage.unique()) == ["start", "search", "bound", "exact"]
    assert trace.objective.is_monotonic_decreasing
    assert trace.lower_bound.is_monotonic_increasing
    assert result.objective == pytest.approx(KARATE_OPTIMUM)
    assert result.checkable_bound == result.lower_bound


def test_the_bound_can_be_skipped(karate):
    result = neo.solve(karate, bound=False, **QUICK)
    assert (result.certificate, result.lower_bound) == (None, -2)


def test_a_long_run_shows_a_bar(karate, monkeypatch, capsys):
    monkeypatch.setattr("neo_solvers.loop._QUIET_SECONDS", 0)
    neo.solve(karate, effort=0)
    assert capsys.readouterr() == ("", "")
    neo.solve(karate, effort=0, progress=True)
    assert "solve" in capsys.readouterr().err


def test_a_small_problem_needs_neither_jax_nor_cvxpy():
    script = (
        "import sys, networkx as nx, neo_opt as neo;"
        "neo.solve(neo.Problem.from_graph(nx.karate_club_graph(), 2, 0.2));"
        "assert not {'jax', 'cvxpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"effort": -1}, "effort must be a number in"),
        ({"effort": "high"}, "effort must be a number in"),
        ({"seed": 1.5}, "seed must be an integer"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"tol": 1}, r"tol must be a number in \[0, 1\)"),
        ({"max_size": 20}, r"max_size must be a number in \(0, 1\]"),
        ({"max_size": 0.5}, r"no room for 41 memberships.*\[21/34, 1\]"),
        ({"max_jaccard": 1.1}, r"max_jaccard must be a number in \[0, 1\]"),
        ({"search": "iterate"}, "a search must be a Search"),
        ({"search": neo.LocalSearch}, r"write LocalSearch\(\)"),
        ({"bound": neo.LocalSearch()}, "bound must be True, False or a Bound"),
        ({"init": np.ones((3, 2))}, "the cover has 3 rows"),
        ({"init": neo.Cover.from_clusters([["stranger"]])}, "stranger"),
    ],
)
def test_bad_arguments(karate, arguments, message):
    with pytest.raises(neo.InputError, match=message):
        neo.solve(karate, **arguments)


def test_data_in_place_of_a_problem():
    with pytest.raises(neo.InputError, match=r"takes a Problem, from Problem\.from_graph"):
        neo.solve(nx.karate_club_graph())


def test_an_exact_search_past_its_size_is_refused_before_any_work():
    problem = neo.Problem.from_graph(nx.cycle_graph(9000), 50)
    with pytest.raises(neo.TooLargeError):
        neo.solve(problem, exact=True, callback=pytest.fail)
