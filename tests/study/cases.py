"""Small inputs, and ways to compare answers."""

import numpy as np
import pandas as pd
from scipy import sparse

import neo_opt as neo


def karate(k=2, alpha=0.1, beta=0.0):
    return neo.Problem.from_graph(neo.datasets.karate(), k, alpha, beta, weighted=False)


def stripes(problem, seed):
    """A method that needs no compiled code. Its cover is feasible if α = 0."""
    return neo.Cover(np.eye(problem.k)[(np.arange(problem.n) // (1 + seed)) % problem.k])


def assert_same_runs(one, other):
    apart = ["time", "file"]
    pd.testing.assert_frame_equal(
        *(frame.drop(columns=apart, errors="ignore") for frame in (one, other)), rtol=1e-9
    )


def edge_frame(graph):
    ends = np.array(graph.labels)[np.array(sparse.triu(graph.adjacency).coords)]
    return pd.DataFrame({"source": ends[0], "target": ends[1]}).sample(frac=1, random_state=0)


def sets_of(found):
    """The clusters of a cover or of a partitioned table of memberships, in one order."""
    if isinstance(found, neo.Cover):
        return sorted(map(sorted, found.clusters()))
    table = found if isinstance(found, pd.DataFrame) else found.compute()
    return sorted(sorted(nodes) for _, nodes in table.groupby("cluster")["node"])
