import subprocess
import sys

import pytest

import neo_opt
import neo_solvers

HEAVY = {"jax", "cvxpy", "numba", "matplotlib", "sklearn"}


def test_stating_and_judging_a_problem_loads_no_heavy_library():
    script = """
import sys
import neo_opt as neo
graph, cover = neo.datasets.karate(), neo.datasets.karate_factions()
neo.Problem.from_graph(graph, 2).objective(cover), neo.metrics.auc(graph, cover)
print(*sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    loaded = set(done.stdout.split())
    assert "neo_opt.model.problem" in loaded
    assert not loaded & HEAVY


def test_reading_text_loads_no_pandas():
    script = """
import io, sys
import neo_opt as neo
neo.read_graph(io.StringIO("a b 2\\nb c 5")), neo.read_table(io.StringIO("x,class\\n.5,a\\n2,b"))
neo.read_cover(io.StringIO("node,cluster\\na,0\\nb,1"))
assert "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("package", [neo_opt, neo_solvers])
def test_every_public_name_loads(package):
    assert [name for name in package.__all__ if not hasattr(package, name)] == []
