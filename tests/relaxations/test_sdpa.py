"""The exported program, solved by CSDP."""

import os
import re
import shutil
import subprocess

import networkx as nx
import numpy as np
import pytest

import neo_opt as neo
from neo_opt.cli import main
from tests.truth import FURTHER_KINDS, tiny


@pytest.fixture
def csdp(tmp_path):
    """Minus the optimum of a file; infinite if CSDP finds it infeasible."""
    if shutil.which("csdp") is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install Debian's coinor-csdp")

    def solved(path):
        done = subprocess.run(["csdp", path], capture_output=True, text=True, cwd=tmp_path)
        if "primal infeasible" in done.stdout:
            return np.inf
        assert "SDP solved" in done.stdout, done.stdout
        return -float(re.search(r"Primal objective value: (\S+)", done.stdout)[1])

    return solved


def test_csdp_solves_the_published_program_with_its_real_budgets(csdp, tmp_path):
    problem = neo.Problem.from_graph(nx.florentine_families_graph(), 3, 0.3, 0.1)
    neo.write_sdpa(problem, tmp_path / "neo.dat-s")
    assert csdp("neo.dat-s") == pytest.approx(neo.relax(problem, "sdp").objective, abs=1e-5)


@pytest.mark.filterwarnings("ignore:max_.*jaccard")
@pytest.mark.parametrize("seed", range(42))
def test_csdp_agrees_with_cvxpy_under_any_constraints(csdp, tmp_path, seed):
    is_own = seed >= 30
    case = tiny(seed, FURTHER_KINDS[seed % 3] if is_own else None, 4 <= seed < 34, is_own)
    neo.write_sdpa(case.problem, tmp_path / "neo.dat-s", integer_budgets=True)
    relaxed = neo.relax(case.problem, neo.SDP("CLARABEL", integer_budgets=True))
    found = csdp("neo.dat-s")
    expected = np.inf if relaxed.status is neo.Status.INFEASIBLE else relaxed.objective
    assert found == pytest.approx(expected, rel=1e-3, abs=1e-3)
    assert found <= case.optimum() + 1e-4


def test_the_command_writes_the_constrained_program(csdp, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("neo_opt.cli.program._cache_compilations", lambda: None)
    (tmp_path / "points.csv").write_text("x\n0\n1\n2\n9\n")
    line = "export points.csv -k 2 --out neo.dat-s"
    assert main(line.split()) == 0
    assert csdp("neo.dat-s") == pytest.approx(2, abs=1e-5)
    assert main(f"{line} --min-size 2".split()) == 0
    assert csdp("neo.dat-s") == pytest.approx(0.5 + 24.5, abs=1e-4)


@pytest.mark.parametrize(
    ("length", "weight"), [(1e4, 1), (1e100, 1), (1e-5, 1), (1e-100, 1), (1, 1e12), (1, 1e-12)]
)
def test_extreme_units_are_scaled_and_the_factor_is_told(csdp, tmp_path, length, weight):
    """Three pairs, each 2 apart, cost 2 each in units of weight × length²."""
    X = length * np.array([[0, 0], [0, 2], [9, 1], [11, 1], [4, 8], [4, 10]])
    problem, path = neo.Problem.from_points(X, 3, weights=np.full(6, weight)), tmp_path / "x.dat-s"
    with pytest.warns(neo.InputWarning, match="scaled program") as warned:
        neo.write_sdpa(problem, path)
    factor = path.read_text().splitlines()[0].split()[-1]
    assert f"by -{factor} " in str(warned[0].message)
    assert csdp(path) * float(factor) / (weight * length**2) == pytest.approx(6, rel=1e-5)


@pytest.mark.parametrize("length", [0, 0.01, 100])
def test_other_units_are_written_as_they_are(csdp, tmp_path, length):
    problem = neo.Problem.from_points(length * np.array([[0], [1], [10], [11]]), 2)
    neo.write_sdpa(problem, path := tmp_path / "neo.dat-s")
    assert path.read_text().splitlines()[0].endswith("minus that of program (4.2)")
    assert csdp(path) == pytest.approx(length**2, rel=1e-3, abs=1e-7)


def test_what_cannot_be_written_is_named(tmp_path):
    problem, path = neo.Problem.from_points([[0], [1], [2], [9]], 2, 0.25), tmp_path / "neo.dat-s"
    with pytest.raises(neo.TooLargeError, match="write_sdpa takes at most"):
        neo.write_sdpa(neo.Problem.from_points(np.arange(50_000.0)[:, None], 2), path)
    with pytest.raises(neo.InputError, match="write_sdpa takes a Problem"):
        neo.write_sdpa(path, problem)
    with pytest.raises(neo.NeoError, match="there is no directory"):
        neo.write_sdpa(problem, tmp_path / "absent" / "neo.dat-s")
    assert not path.exists()
    with pytest.warns(neo.InputWarning, match="max_jaccard"):
        neo.write_sdpa(problem.constrained(max_jaccard=0.5), path)
