"""What the first `solve` after installation spends on compiling.

``python -m benchmarks.first_run [PATH ...]``, where each PATH is another checkout to compare.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import show

_SCRIPT = """
import json, time
from numba.core import event
import neo_opt as neo

problem = neo.Problem.from_graph(neo.datasets.les_miserables(), k=2, alpha=0.2, weighted=False)
compiling = event.TimingListener()
with event.install_listener("numba:compile", compiling):
    began = time.perf_counter()
    neo.solve(problem)
print(json.dumps([time.perf_counter() - began, compiling.duration if compiling.done else 0.0]))
"""


def _first_and_second(checkout: Path) -> dict[str, float]:
    """Two fresh processes on one cache, which starts empty."""
    path = os.pathsep.join([str(checkout), str(checkout / "solvers")])
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", _SCRIPT]
        (first, compiling), (second, _) = (
            json.loads(subprocess.check_output(command, cwd=checkout, env=environment))
            for _ in range(2)
        )
        kernels = len(list(Path(cache).rglob("*.nbc")))
    return {"first, s": first, "compiling, s": compiling, "second, s": second, "kernels": kernels}


if __name__ == "__main__":
    checkouts = {name: Path(name).resolve() for name in sys.argv[1:]}
    checkouts["this checkout"] = Path(__file__).resolve().parents[1]
    rows = [{"code": name} | _first_and_second(path) for name, path in checkouts.items()]
    show("A default solve of Les Misérables", rows)
