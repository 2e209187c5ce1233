"""Bad input gets one message, a non-zero exit code and no traceback."""

from pathlib import Path

import pytest

from neo_opt.io.atomic import WriteError

COMMANDS = [
    *("solve {} -k 2", "multilevel {} -k 2", "nise {} -k 2", "ego-split {}", "item {}"),
    *("pagerank {}", "cocluster {} -k 2 -l 2", "score {} points.csv", "verify {}"),
    *("solve karate.txt -k 2 --init {}", "score points.csv points.csv --graph {}"),
]
FILES = {
    "absent.txt": None,
    "empty.csv": b"",
    "binary.txt": bytes(range(256)),
    "cut.txt.gz": b"\x1f\x8b\x08\x00\x00\x00",
    "cut.gml": b"graph [ node [ id 1",
    "cut.npz": b"PK\x03\x04\x14",
    "huge.graph": b"9000000000 1\n2\n1\n",
}


@pytest.mark.parametrize("line", COMMANDS)
def test_every_command_names_a_bad_file(run, line):
    for name, content in FILES.items():
        if content is not None:
            Path(name).write_bytes(content)
        outcome = run(line.format(name))
        assert name in outcome.error
        assert (outcome.code, outcome.out) == (1, "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("solve karate.txt", "required: -k"),
        ("solve karate.txt -k two", "invalid int value"),
        ("solve karate.txt -k 35", "from 1 to 34"),
        ("solve karate.txt -k 2 --alpha 2", "alpha must be in"),
        ("solve karate.txt -k 2 --alpha lots", "'lots'"),
        ("solve karate.txt -k 2 --alpha init", "--init FILE"),
        ("solve karate.txt -k 2 --beta nan", "beta must be"),
        ("solve karate.txt -k 2 --seed -1", "seed must be"),
        ("solve karate.txt -k 2 --time-limit -1", "must be a number"),
        ("solve karate.txt -k 2 --weight km", "no column is 'km'"),
        ("solve karate.txt -k 2 --encoding klingon", "'klingon' is unknown"),
        ("solve karate.txt -k 2 --standardize", "does not apply to an edge list"),
        ("solve karate.txt -k 2 --ignore 1", "--ignore does not apply to an edge list"),
        ("solve points.csv -k 2 --weight x", "--weight does not apply to points"),
        ("solve points.csv -k 2 --objective ratio_association", "graphs only"),
        ("solve karate.txt -k 2 --out karate.txt", "this is the input"),
        ("solve karate.txt -k 2 --out nowhere/r.npz", "no directory"),
        ("solve karate.txt -k 2 --out r.xyz", "suffix"),
        ("solve karate.txt -k 2 --plot r.txt", "a plot must end in"),
        ("solve karate.txt -k 2 --init points.csv", "not among the labels"),
        ("multilevel points.csv -k 2", "pass --read-as edges"),
        ("nise karate.txt --from-node 99", "99"),
        ("ego-split karate.txt --min-size -1", "must be"),
        ("item karate.txt --threshold high", "'high'"),
        ("pagerank karate.txt --damping 2", "damping must be"),
        ("pagerank karate.txt --method magic", "'magic'"),
        ("cocluster points.csv -k 2 -l 9", "from 1 to 2"),
        ("score points.csv karate.txt --truth-as clusters", "no point in common"),
        ("score families.gml points.csv", "attribute"),
    ],
)
def test_a_bad_option_is_named(run, line, message):
    outcome = run(line)
    assert message in outcome.error
    assert outcome.out == ""


def test_a_failed_write_does_not_cost_the_answer(run, monkeypatch):
    def full(*_, **__):
        raise WriteError("s.csv: cannot be written")

    monkeypatch.setattr("neo_opt.io.cover_writing.write_rows", full)
    outcome = run("pagerank karate.txt --out s.csv")
    assert "cannot be written" in outcome.error
    assert "PageRank" in outcome.out


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [(KeyboardInterrupt, 130, "interrupted"), (MemoryError, 1, "memory"), (KeyError, 1, "a bug")],
)
def test_the_unforeseen_is_one_line_too(run, monkeypatch, error, code, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("neo_opt.cli.inputs._source", fail)
    outcome = run("item karate.txt")
    assert (outcome.code, outcome.err.count("\n")) == (code, 1)
    assert message in outcome.err
