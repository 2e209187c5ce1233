"""The best covers, each pool proven complete. ``SECONDS_A_CASE`` lowers the time limit."""

from functools import partial

from sklearn.datasets import load_iris

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import main, show, timed
from benchmarks.optima import limit


def best() -> None:
    """From the problem alone. `verify` then checks the whole proof a second time."""
    football = neo.read_graph(data.path("football/football.gml"), weight=False)
    cases = {
        "dolphins (2, 0.1)": (data.problem("dolphins", 2, 0.1), 2),
        "iris (3)": (neo.Problem.from_points(load_iris().data, 3), 5),
        "football (12)": (neo.Problem.from_graph(football, 12), 5),
    }
    neo.pool(data.problem("karate", 2, 0.1), 2, progress=False)  # compiles
    neo.pool(neo.Problem.from_points(load_iris().data[::5], 3), 2, progress=False)
    rows = []
    for name, (problem, size) in cases.items():
        pool, seconds = timed(
            partial(neo.pool, problem, size, time_limit=limit(120), progress=False)
        )
        bound, checking = timed(pool.verify)
        optimum, *next_best = pool.objectives
        rows.append(
            {
                "problem": name,
                "n": problem.n,
                "best": f"{optimum:.7f}",
                "the next are worse by": ", ".join(f"{x - optimum:.7f}" for x in next_best),
                "the rest by at least": f"{bound - optimum:.7f}",
                "complete": pool.complete,
                "nodes": pool.nodes,
                "s": seconds,
                "s to verify": checking,
            }
        )
    show("The best covers", rows)


if __name__ == "__main__":
    main(best)
