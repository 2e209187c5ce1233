from dataclasses import replace
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import neo_opt as neo
from tests.archive.editing import edited


@cache
def solved():
    """With a gap, since the plain relaxation leaves one."""
    problem = neo.Problem.from_graph(nx.florentine_families_graph(), 2, 0.2, 0.1)
    return neo.solve(problem, effort=0.1, bound=neo.Semidefinite())


def with_cover(result, change):
    return replace(
        result, cover=neo.Cover(change(result.cover.matrix.toarray()), result.cover.labels)
    )


def worse(result):
    """The result with a poor cover, truthfully valued."""
    result = with_cover(result, lambda matrix: np.roll(matrix, 1, axis=0))
    return replace(result, objective=result.problem.objective(result.cover))


@pytest.mark.parametrize(
    "line",
    [
        "families.gml -k 2 --alpha 0.2 --exact",
        "families.gml -k 3 --objective ratio_association --effort 0",
        "karate.txt -k 3 --alpha 0.3 --beta 0.1 --effort 0.1",
        "karate.txt -k 1",
        "karate.txt -k 34 --effort 0",
        "karate.txt -k 2 --alpha 1",
        "points.csv -k 2 --effort 0.1",
        "points.csv -k 12 --effort 0",
        "points.csv -k 3 --alpha 0.25 --beta 0.1 --exact",
        "points.csv -k 2 --time-limit 0",
    ],
)
def test_an_honest_result_passes(run, line):
    found = run(f"solve {line} --out r.npz --json").data
    checked = run(f"verify r.npz --data {line.split()[0]} --json").data
    assert checked["verified"]
    for name in ("objective", "lower_bound"):
        assert checked[name] == pytest.approx(found[name], abs=1e-8)


def test_a_result_without_a_certificate_passes(run):
    run("multilevel karate.txt -k 2 --out r.npz")
    assert "Verified: the optimum lies between -2 and" in run("verify r.npz").out


FORGERIES = {
    "cover: not feasible": lambda r: with_cover(r, np.ones_like),
    "objective: it is": lambda r: replace(worse(r), objective=r.objective),
    "not the saved": lambda r: replace(r, objective=r.objective - 1e-7),
    "not the saved nan": lambda r: replace(r, objective=np.nan),
    "that the certificate proves": lambda r: replace(r, lower_bound=r.lower_bound + 1e-7),
    "lower bound: the saved nan": lambda r: replace(r, lower_bound=np.nan),
    "above the -2": lambda r: replace(r, certificate=None),
    "certificate is rejected: it claims": lambda r: replace(
        r, lower_bound=r.objective, certificate=replace(r.certificate, lower_bound=r.objective)
    ),
    "another problem": lambda r: replace(r, problem=r.problem.replace(beta=0.3)),
    "optimal: the saved gap": lambda r: replace(r, status=neo.Status.OPTIMAL),
    "tolerance 1000.0 is not in": lambda r: replace(
        r, status=neo.Status.OPTIMAL, settings=r.settings | {"tol": 1e3}
    ),
    "refutes it": lambda r: replace(
        worse(r), lower_bound=worse(r).objective, settings=r.settings | {"exact": True}
    ),
}


@pytest.mark.parametrize("finding", FORGERIES)
def test_a_forgery_is_rejected(run, finding):
    FORGERIES[finding](solved()).save("r.npz")
    outcome = run("verify r.npz")
    assert "r.npz is rejected" in outcome.error
    assert finding in outcome.error
    assert "Verified" not in outcome.out


def test_a_forgery_made_with_a_zip_tool_is_rejected(run):
    solved().save("r.npz")
    edited("r.npz", "bound.npz", lambda m, _: m["content"]["result"].update(lower_bound=-1.0))
    edited("r.npz", "mu.npz", lambda _, arrays: arrays["certificate.mu.npy"].fill(0))
    assert "lower bound" in run("verify bound.npz").error
    assert "certificate" in run("verify mu.npz").error


def test_an_exact_bound_is_not_taken_on_trust(run):
    limited = (
        solved().problem.replace(k=3, alpha=0.4).constrained(max_jaccard=0.4)
    )  # which the tree leaves out
    neo.solve(limited, exact=True, effort=0.1).save("r.npz")
    assert "not checkable" in neo.load("r.npz").proof
    assert "a new exact search confirms it" in run("verify r.npz").out
    outcome = run("verify r.npz --time-limit 0")
    assert "not confirmed" in outcome.error
    assert "Verified in part" in outcome.out


def test_the_referee_and_not_the_file_says_what_gap_is_optimal(run):
    result = solved()
    replace(result, status=neo.Status.OPTIMAL, settings=result.settings | {"tol": 0.9}).save(
        "r.npz"
    )
    assert "not --tol 0.01" in run("verify r.npz").error
    assert "closed to 0.9" in run("verify r.npz --tol 0.9").out


def test_the_data_must_be_those_of_the_file(run):
    run("solve karate.txt -k 2 --effort 0 --out r.npz")
    Path("other.txt").write_text(Path("karate.txt").read_text() + "0 33\n")
    for name in ("other.txt", "points.csv"):
        assert "not that of the file" in run(f"verify r.npz --data {name}").error


def test_only_a_result_can_be_verified(run):
    neo.save(solved().problem, "p.npz")
    assert "this is a saved problem" in run("verify p.npz").error


@cache
def pooled():
    return neo.pool(neo.Problem.from_graph(nx.florentine_families_graph(), 2), size=2)


@pytest.mark.parametrize("flag", ["", "--exact"])
def test_a_pool_passes_and_a_changed_one_does_not(run, flag):
    (pool := pooled()).save("p.npz")
    checked = run(f"verify p.npz --data families.gml --json {flag}").data
    assert (checked["verified"], checked["complete"]) == (True, True)
    assert checked["objectives"] == pool.objectives.tolist()
    assert checked["lower_bound"] == pytest.approx(pool.lower_bound)
    assert "data:" in run(f"verify p.npz --data karate.txt {flag}").error

    def ask_for_more(manifest, arrays):
        manifest["content"]["pool"]["size"] = 3

    def drop_the_others(manifest, arrays):
        manifest["content"]["pool"]["others"] = []

    def improve(manifest, arrays):
        arrays["objectives.npy"] -= 1e-4

    for change in (ask_for_more, drop_the_others, improve):
        edited("p.npz", "changed.npz", change)
        assert "is rejected" in run(f"verify changed.npz {flag}").error


def test_a_pool_is_complete_only_to_a_fair_tolerance(run):
    short = neo.pool(pooled().problem, size=1, time_limit=0)
    short.save("p.npz")
    assert "the pool may not be complete" in run("verify p.npz").out
    replace(short, tol=1.0, complete=True).save("p.npz")
    assert "is not confirmed" in run("verify p.npz").error
