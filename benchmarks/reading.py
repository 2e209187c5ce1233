"""Reading a 10-million-edge list into a `Graph`, beside `pandas.read_csv` alone.

Run as ``python -m benchmarks.reading [EDGES]``.
"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import neo_opt as neo
from benchmarks.measure import peak_gigabytes, show, timed


def edge_lists(m: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Random edges among m / 10 nodes."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(m // 10, size=(m, 2)), columns=["source", "target"])
    yield "integers", frame
    yield "integers and weights", frame.assign(weight=rng.uniform(1, 9, m).round(3))
    for kind, form in {"names": "n{}", "long names": "author-{}@example.org"}.items():
        names = pd.array([form.format(i) for i in range(m // 10)], dtype="string[pyarrow]")
        yield kind, pd.DataFrame({end: names.take(frame[end].to_numpy()) for end in frame})


def in_a_new_process(statement: str) -> float:
    """Seconds, with all imports."""
    return timed(
        partial(subprocess.run, [sys.executable, "-Wignore", "-c", statement], check=True)
    )[1]


def row(name: str, theirs: float, ours: float) -> dict[str, object]:
    return {
        "edge list": name,
        "read_csv (s)": theirs,
        "read_graph (s)": ours,
        "ratio": ours / theirs,
    }


def main(m: int = 10_000_000) -> None:
    warnings.simplefilter("ignore", neo.InputWarning)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.txt"
        for name, frame in edge_lists(m):
            plain = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
            with path.open("wb") as stream:
                stream.write("\t".join(frame).encode() + b"\n")
                csv.write_csv(pa.table(frame), stream, plain)
            readers = partial(pd.read_csv, path, sep="\t"), partial(neo.read_graph, path)
            rows.append(row(name, *(timed(read, 3)[1] for read in readers)))
            if len(rows) == 1:
                theirs = in_a_new_process(
                    f"import pandas; pandas.read_csv({str(path)!r}, sep='\\t')"
                )
                ours = in_a_new_process(f"import neo_opt; neo_opt.read_graph({str(path)!r})")
                rows.append(row("the same, in a new process", theirs, ours))
    show(f"{m:,} edges, pandas {pd.__version__}; peak memory {peak_gigabytes():.1f} GB", rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
