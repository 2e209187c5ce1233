import json
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from neo_opt.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def data(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def error(self):
        """The one message of a run that failed on purpose."""
        assert self.code != 0
        (message,) = self.err.splitlines()
        assert message.startswith("neo-opt: error: ")
        assert "unexpected" not in message
        return message


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds karate.txt, families.gml and points.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("neo_opt.cli.program._cache_compilations", lambda: None)
    nx.write_edgelist(nx.karate_club_graph(), "karate.txt", data=False)
    nx.write_gml(nx.florentine_families_graph(), "families.gml")
    kind = np.arange(12) // 6
    points = np.random.default_rng(0).normal(size=(12, 2)) + 20 * kind[:, None]
    frame = pd.DataFrame(points, list("abcdefghijkl"), ["x", "y"])
    frame.assign(species=kind).to_csv("points.csv")

    def outcome(line):
        return Outcome(main(line.split()), *capsys.readouterr())

    return outcome
