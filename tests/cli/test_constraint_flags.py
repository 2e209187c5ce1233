from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import neo_opt as neo

SOLVE = "solve points.csv --truth species -k 2 --effort 0.1 --json"


def test_sizes_and_links_are_part_of_the_saved_problem(run):
    Path("links.txt").write_text("ML 0 11\nCL 1 2\n")
    data = run(f"{SOLVE} --min-size 5 --max-members 7 --links links.txt --out run.npz").data
    assert data["constraints"] == ["min_size", "max_size", "must_link", "cannot_link"]
    first = set(data["clusters"][0])
    assert 5 <= len(first) <= 7
    assert ("a" in first, "b" in first) == ("l" in first, "c" not in first)
    assert neo.load("run.npz").problem.constraints.apart.tolist() == [[1, 2]]


def test_max_size_alone_is_a_share_that_binds_only_the_search(run):
    assert run(f"{SOLVE} --max-size 1").data["constraints"] == []
    assert run(f"{SOLVE} --max-size 0.5").data["constraints"] == []
    assert run(f"{SOLVE} --max-size 0.5 --exact").data["constraints"] == ["max_size"]
    assert "--max-size must be a number in (0, 1]" in run(f"{SOLVE} --max-size 6").error


def test_a_note_gives_flags_that_avoid_it(run):
    line = "solve points.csv --truth species -k 4 --alpha 1 --effort 0.1 --json"
    flags = run(line).data["notes"][0].partition("use ")[2]
    assert flags.startswith("--memberships 1 3 --max-weighted-jaccard")
    assert run(f"{line} {flags}").data["notes"] == []


def test_a_contradiction_is_refused_by_name(run):
    Path("links.csv").write_text("kind,i,j\nML,a,b\nML,b,c\nCL,a,c\n")
    assert "parts 'a' from 'c'" in run(f"{SOLVE} --links links.csv").error


def test_a_sweep_keeps_them_wherever_they_can_be_met(run, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    runs = run("sweep karate.txt -k 2 3 --max-members 12 --effort 0.1 --json").data["runs"]
    assert [row["status"] == "failed" for row in runs] == [True, False]
    assert runs[1]["largest"] == pytest.approx(12)
    assert "no room" in run("sweep karate.txt -k 2 --max-members 12").error


def test_links_add_up_over_files_and_the_output_says_how_each_was_read(run):
    Path("must.txt").write_text("ML 0 11\n")
    Path("cannot.csv").write_text("from,to\nb,c\nd,e\n")
    line = f"{SOLVE} --links must.txt --links cannot.csv"
    data = run(line).data
    assert data["constraints"] == ["must_link", "cannot_link"]
    assert data["links"] == [
        "must.txt read as pairs of rows counted from 0: 1 must-link and 0 cannot-link pair(s)",
        "cannot.csv read as pairs of labelled points: 0 must-link and 2 cannot-link pair(s); "
        "line 1 is the header; its name says that they cannot link",
    ]
    assert run(line.replace(" --json", "")).out.splitlines()[1:3] == data["links"]
    assert "would be lost" in run(f"{line} --out cannot.csv").error


@pytest.fixture
def people(run):
    """The two clouds of points.csv, of which the first is all women and has the greater demand."""
    frame = pd.read_csv("points.csv", index_col=0).drop(columns="species")
    frame = frame.assign(demand=[3] * 6 + [1] * 6, sex=list("FFFFFFMMMMMM"), town=list("uv") * 6)
    frame.to_csv("people.csv")
    return frame


def test_a_column_gives_loads_or_shares_and_is_no_feature(run, people):
    flags = "--ignore town --load demand::13 --share sex=F:0.4:0.6"
    line = f"solve people.csv -k 2 {flags} --exact --effort 0.1 --out run.npz --json"
    assert run(line).data["constraints"] == ["load", "share"]
    saved = neo.load("run.npz")
    assert saved.problem.data.tolist() == neo.read_table("points.csv").values.tolist()
    for cluster in saved.cover.clusters():
        assert people.demand[cluster].sum() <= 13
        assert 0.4 <= (people.sex[cluster] == "F").mean() <= 0.6
    verify = "verify run.npz --data people.csv --ignore town --ignore sex --ignore demand"
    assert "loads and shares were not compared" in run(verify).out
    assert run(verify).code == 0


def test_a_graph_takes_them_from_its_attributes_or_from_a_table(run):
    graph = nx.karate_club_graph()
    nx.write_gml(graph, "karate.gml")
    clubs = pd.Series(nx.get_node_attributes(graph, "club")) == "Officer"
    clubs[::-1].rename("officer").to_csv("nodes.csv", index_label="node")
    shared = "-k 2 --objective ratio_cut --max-weighted-jaccard 0.5 --out neo.dat-s"
    written = []
    for source in ("karate.gml --unweighted --share club=Officer", "karate.txt --share officer"):
        side = "--attributes nodes.csv" * ("txt" in source)
        assert "leaves it out" in run(f"export {source}:0.4:0.6 {side} {shared}").err
        written.append(Path("neo.dat-s").read_text())
    problem = neo.Problem.from_graph(graph, 2, weighted=False, objective="ratio_cut")
    with pytest.warns(neo.InputWarning, match="max_weighted_jaccard has no linear form"):
        neo.write_sdpa(problem.constrained(share=(clubs, 0.4, 0.6), max_weighted_jaccard=0.5), "x")
    assert written == [Path("x").read_text()] * 2


def test_a_quadratic_objective_takes_a_matrix_and_a_column_of_costs(run):
    Path("Q.csv").write_text(",a,b,c\na,0,3,0\nb,3,0,1\nc,0,1,-2\n")
    Path("costs.csv").write_text("name,fee\nc,-5\nb,1\na,0.5\n")
    line = "solve Q.csv -k 1 --alpha -0.34 --beta 0.34 --objective quadratic --exact --json"
    assert run(f"{line} --out run.npz").data["objective"] == -3
    assert run("verify run.npz --data Q.csv --read-as kernel").code == 0
    assert run(f"{line} --costs fee --attributes costs.csv --out run.npz").data["objective"] == -4
    assert "saved costs" in run("verify run.npz --data Q.csv --read-as kernel").error


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("people.csv --load demand:13", "must be like demand:0:400"),
        ("people.csv --load need:0:13", "no column is 'need'"),
        ("people.csv --ignore sex --load demand:0:5", "the high end must be at least 12"),
        ("people.csv --share sex=W:0.4:0.6", "no point has 'W' in 'sex'; there are 'F', 'M'"),
        ("people.csv --share sex:0.4:0.6", "as in sex=F"),
        ("people.csv --load sex:0:4", "'sex' holds words"),
        ("people.csv --ignore sex --costs demand", "goes with --objective quadratic"),
        ("points.csv --attributes people.csv", "goes with --load"),
        ("karate.txt --load demand:0:13", "--attributes FILE"),
        ("karate.txt --load 2:0:13", "--attributes FILE"),
        ("families.gml --load demand:0:13", "--attributes FILE"),
        ("karate.txt --load demand:0:13 --attributes people.csv", "has no value for 0, 1"),
    ],
)
def test_a_bad_column_is_named(run, people, flags, cause):
    assert cause in run(f"solve {flags} -k 2").error


def test_a_saved_relaxation_does_not_drop_its_constraints_silently(run):
    problem = neo.Problem.from_points(neo.read_table("points.csv"), 2).constrained(min_size=5)
    neo.save(neo.relax(problem, "sdp"), "relaxed.npz")
    assert "relaxed with min_size" in run(f"{SOLVE} --init relaxed.npz").data["notes"][0]
    assert run(f"{SOLVE} --init relaxed.npz --min-size 5").data["warnings"] == []
