"""Searches and bounds of the user's own, honest and faulty, in `solve`."""

from dataclasses import dataclass, replace
from functools import partial

import networkx as nx
import numpy as np
import pytest

import neo_opt as neo

LINE = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
BEST, FAIR, POOR = (
    neo.Cover.from_clusters(clusters, range(4))
    for clusters in ([[0, 1], [2, 3]], [[0], [1, 2, 3]], [[0, 2], [1, 3]])
)
KARATE = neo.Problem.from_graph(nx.karate_club_graph(), 2, 0.2, weighted=False)


@dataclass(frozen=True)
class Replay(neo.Search):
    covers: tuple

    def steps(self, problem, context):
        yield from map(neo.Step, self.covers)


@dataclass(frozen=True)
class Claim(neo.Bound):
    states: tuple

    def steps(self, problem, context):
        for nodes, state in enumerate(self.states):
            yield neo.Step(state, {"nodes": nodes})


@pytest.fixture(scope="module")
def weak():
    return neo.certify(LINE, max_steps=0)


def test_a_function_gets_the_seed_and_is_named(tmp_path):
    def mine(problem, seed):
        return [POOR, FAIR][seed]

    result = neo.solve(LINE, search=mine, seed=1, bound=False)
    assert (result.cover, result.status) == (FAIR, neo.Status.CONVERGED)
    result.save(tmp_path / "run.npz")
    assert neo.load(tmp_path / "run.npz").settings["search"] == "mine"


def test_the_best_cover_is_kept_whenever_it_came():
    result = neo.solve(LINE, search=Replay((POOR, BEST, FAIR)), bound=False)
    assert result.cover == BEST
    assert result.trace.objective.tolist() == [100, 1, 1]


@pytest.mark.parametrize("order", [(POOR, BEST), (BEST, POOR)])
def test_a_search_may_change_its_cover_in_place(order):
    class InPlace(neo.Search):
        def steps(self, problem, context):
            cover = neo.Cover(POOR.matrix.copy())
            for target in order:
                cover.matrix.indices[:] = target.matrix.indices
                yield neo.Step(cover)

    result = neo.solve(LINE, search=InPlace(), bound=False)
    assert (result.cover, result.objective) == (BEST, 1)


def test_a_cheaper_cover_that_breaks_the_budgets_loses():
    short = neo.Cover.from_clusters([[0], [3]], range(4))
    assert neo.solve(LINE, search=Replay((short, POOR, short)), bound=False).cover == POOR
    with pytest.warns(neo.InputWarning, match="not proven"):
        result = neo.solve(LINE, search=Replay((short,)), bound=False)
    assert (result.objective, result.gap, result.status) == (0, np.inf, neo.Status.INFEASIBLE)


def test_a_chain_hands_its_covers_on():
    chain = neo.Chain(lambda problem, seed: FAIR, neo.Iterative(max_steps=0))
    assert neo.solve(LINE, search=chain, bound=False).cover == FAIR
    chain = neo.Chain(lambda problem, seed: FAIR, neo.Iterative(), Replay((POOR,)))
    assert neo.solve(LINE, search=chain, bound=False).cover == BEST


@pytest.mark.parametrize("search", [neo.Iterative(), neo.Multilevel()], ids=repr)
def test_a_callback_changes_nothing(search):
    seen = []
    watched = neo.solve(KARATE, search=search, bound=False, callback=seen.append)
    assert watched.cover == neo.solve(KARATE, search=search, bound=False).cover
    assert all(KARATE.is_feasible(step.state.cover) for step in seen)
    assert watched.trace.objective.iloc[-1] == watched.objective


def test_a_callback_sees_the_optimum_as_optimal():
    seen = []
    neo.solve(LINE, callback=lambda step: seen.append(step.state.status))
    assert set(seen[:-1]) == {neo.Status.RUNNING}
    assert seen[-1] is neo.Status.OPTIMAL


def test_a_certificate_counts_only_once_it_is_verified():
    honest = neo.certify(LINE)
    assert neo.solve(LINE, search=Replay((FAIR,)), bound=Claim((honest,))).certificate is honest
    for false in replace(honest, lower_bound=30.0), neo.certify(LINE.replace(k=1)):
        with pytest.raises(neo.CertificateError):
            neo.solve(LINE, search=Replay((FAIR,)), bound=Claim((false,)))


def test_a_bound_that_cannot_be_checked_says_so(weak):
    claim = Claim((weak, neo.Progress(weak, BEST, 1.0, "by hand")))
    result = neo.solve(LINE, search=Replay((POOR,)), bound=claim)
    assert (result.cover, result.status) == (BEST, neo.Status.OPTIMAL)
    assert result.proof == "by hand; not checkable"
    assert result.checkable_bound == result.certificate.lower_bound < 1
    assert "\n  checkable" in repr(result)
    assert result.trace.nodes.iloc[-1] == 1


@pytest.mark.parametrize("claimed", [1.000001, np.inf])
def test_a_bound_above_a_feasible_cover_is_an_error(weak, claimed):
    claim = Claim((neo.Progress(weak, lower_bound=claimed),))
    with pytest.raises(neo.CertificateError, match="above the objective"):
        neo.solve(LINE, search=Replay((BEST,)), bound=claim)


def test_a_run_that_only_ran_out_of_time_says_so():
    problem = LINE.constrained(cannot_link=[(0, 1)])
    with pytest.warns(neo.InputWarning, match="cannot_link was not met.*Time ran out before"):
        result = neo.solve(problem, search=Replay((BEST,)), time_limit=0)
    assert (result.status, result.gap) == (neo.Status.TIME_LIMIT, np.inf)
    assert "loosen" not in repr(result)


def test_infeasibility_says_whether_it_is_proven():
    problem = LINE.constrained(cannot_link=[(0, 1), (1, 2), (0, 2)])
    weak = neo.certify(problem, max_steps=0)
    for state, words in (weak, "not proven"), (neo.Progress(weak, None, np.inf), "is proven"):
        with pytest.warns(neo.InputWarning, match=f"cannot_link was not met.*{words}"):
            result = neo.solve(problem, search=Replay((BEST,)), bound=Claim((state,)))
        assert (result.status, result.gap) == (neo.Status.INFEASIBLE, np.inf)
        assert words in repr(result)


def test_the_two_limits_bind_the_bound_only_in_an_exact_run():
    loose = neo.solve(LINE, max_size=0.5, max_jaccard=0.5)
    assert loose.problem is LINE
    assert loose.certificate.verify(LINE) <= 1
    exact = neo.solve(LINE, max_size=0.5, exact=True)
    assert (exact.problem.constraints.max_size, exact.status) == (2, neo.Status.OPTIMAL)
    assert neo.solve(LINE, max_size=1).objective == 1  # a share, though an integer


def test_a_gap_under_max_jaccard_is_explained():
    problem = LINE.constrained(max_jaccard=0.5)
    result = neo.solve(problem, search=Replay((FAIR,)), bound=neo.Spectral())
    assert result.notes == ["the certificate leaves out max_jaccard, which may widen the gap"]


@pytest.mark.parametrize(("k", "alpha"), [(2, 0.2), (2, 0.7), (3, 1.0), (4, 2.0), (8, 0)])
def test_the_call_in_a_note_avoids_the_degenerate_cover(k, alpha):
    problem, worst = KARATE.replace(k=k, alpha=alpha), neo.Cover(np.ones((34, k)))
    copies, giant = neo.Result(problem, worst, -k, -k, neo.Status.CONVERGED).notes
    call = copies.partition("use ")[2]
    assert giant.endswith(call)
    assert "max_weighted_jaccard" in call
    result = eval(call, {"solve": partial(neo.solve, effort=0.1, bound=False), "problem": problem})
    assert (result.status, result.notes) == (neo.Status.CONVERGED, [])


@pytest.mark.parametrize(
    ("alpha", "beta", "stated", "counts"),
    [
        (0.2, 0, None, (1, 2)),
        (0.2, 0.1, None, (0, 2)),
        (1, 0, None, (1, 3)),
        (0.2, 0, {0: 3}, (1, 3)),
    ],
)
def test_a_note_limits_memberships_as_far_as_the_problem_allows(alpha, beta, stated, counts):
    problem = KARATE.replace(k=5, alpha=alpha, beta=beta).constrained(memberships=stated)
    note, _ = neo.Result(problem, neo.Cover(np.ones((34, 5))), -5, -5, neo.Status.CONVERGED).notes
    assert f"constrained(memberships={counts}, max_weighted_jaccard=" in note


def test_a_note_blames_alpha_if_no_constraint_can_help():
    notes = neo.solve(LINE.replace(alpha=1), bound=False).notes
    assert [note.partition("; ")[2] for note in notes] == ["only a lower alpha avoids that"] * 2


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"search": Replay(())}, "at least one cover"),
        ({"search": Replay((np.eye(4),))}, "must yield Covers"),
        ({"search": lambda problem, seed: [0, 0, 1, 1]}, "must return a Result"),
        ({"bound": Claim((0.5,))}, "must yield Certificates"),
        ({"bound": Claim(()), "exact": True}, "exact=True chooses the bound"),
    ],
)
def test_a_faulty_method_is_named(methods, message):
    with pytest.raises(neo.InputError, match=message):
        neo.solve(LINE, **{"search": Replay((FAIR,))} | methods)
