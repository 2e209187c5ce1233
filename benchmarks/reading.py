"""Reading a 10-million-edge list into a `Graph`, beside `pandas.read_csv` alone.

Run as ``python -m benchmarks.reading [EDGES]``.
"""

import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import neo_opt as neo
from benchmarks.measure import peak_gigabytes, show, timed


def edge_lists(m: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Random edges among m / 10 nodes."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(m // 10, size=(m, 2)), columns=["source", "target"])
    yield "integers, in random order", frame
    yield "integers, sorted", frame.sort_values(["source", "target"])
    yield "integers and weights", frame.assign(weight=rng.uniform(1, 9, m).round(3))
    names = np.array([f"n{i}" for i in range(m // 10)], dtype=object)
    yield "names", pd.DataFrame({end: names[frame[end]] for end in frame}, dtype=object)


def main(m: int = 10_000_000) -> None:
    warnings.simplefilter("ignore", neo.InputWarning)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.txt"
        for name, frame in edge_lists(m):
            frame.to_csv(path, sep="\t", index=False)
            repeats = 1 if name == "names" else 3
            theirs = timed(partial(pd.read_csv, path, sep="\t"), repeats)[1]
            ours = timed(partial(neo.read_graph, path), repeats)[1]
            times = {"read_csv (s)": theirs, "read_graph (s)": ours, "ratio": ours / theirs}
            rows.append({"edge list": name, "MB": path.stat().st_size // 10**6, **times})
    show(f"{m:,} edges; peak memory of the whole run {peak_gigabytes():.1f} GB", rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
