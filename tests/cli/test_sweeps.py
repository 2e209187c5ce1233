import pandas as pd
import pytest

import neo_opt as neo


@pytest.fixture(autouse=True)
def _on_one_core(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


def test_the_command_prints_writes_and_resumes(run, tmp_path):
    neo.io.write_cover(neo.datasets.karate_factions(), "true.txt")
    grid = "-k 2 3 --alpha 0 1.5 --methods solve iterate --effort 0"
    line = f"sweep karate.txt {grid} --metrics f_score --true true.txt --directory runs"
    first = run(f"{line} --out runs.csv --plot runs.png --value f_score")
    assert (first.code, first.out.count("failed")) == (0, 2)
    assert "2 of 8 runs have an error" in first.err
    assert (tmp_path / "runs.png").read_bytes().startswith(b"\x89PNG")

    table, problem = (
        pd.read_csv("runs.csv"),
        neo.Problem.from_graph(neo.read_graph("karate.txt"), 2),
    )
    assert table["objective"][0] == pytest.approx(neo.solve(problem, effort=0).objective)
    pd.testing.assert_frame_equal(pd.DataFrame(run(f"{line} --json").data["runs"]), table)


def test_a_table_brings_its_own_truth(run):
    found = run("sweep points.csv --truth species -k 2 --methods iterate --metrics nmi --json")
    assert found.data["runs"][0]["nmi"] == pytest.approx(1)


def test_it_fails_if_every_run_does(run):
    outcome = run("sweep karate.txt -k 2 --alpha 7 --plot runs.png")
    assert outcome.code == 1
    assert outcome.err.endswith("error: every run failed\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out runs.xlsx", ".csv or .tsv"),
        ("--plot runs.txt", "a plot must end in"),
        ("--value purity", "--value must be one of"),
        ("--methods nise", "one of 'solve'"),
        ("--metrics nmi", "--true"),
        ("--time-limit -1", "--time-limit must be"),
    ],
)
def test_mistakes_are_named(run, options, message):
    assert message in run(f"sweep karate.txt -k 2 {options}").error
