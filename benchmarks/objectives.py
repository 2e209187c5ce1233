"""Optima of modularity density. ``SECONDS_A_CASE`` in the environment lowers every time limit."""

from functools import partial

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import main, show, timed
from benchmarks.optima import limit

DENSITIES = {
    "karate-density k=3": 7.845098,
    "lesmis-density k=8": 24.547436,
    "dolphins-density k=5": 12.125227,
    "polbooks-density k=7": 21.965152,
    "football-density k=11": 44.387956,
}


def density() -> None:
    """Each is found and proven by `solve` from the graph alone, and its certificate verified."""
    bound = neo.BranchAndCut(enumeration=False)
    solve = partial(neo.solve, bound=bound, time_limit=limit(60), progress=False)
    problems = {name: x.problem for name, x in neo.instances("*-density *", data=data.ROOT).items()}
    solve(problems["karate-density k=3"])  # compiles
    rows = []
    for name, problem in problems.items():
        result, seconds = timed(partial(solve, problem))
        rows.append(
            {
                "problem": name,
                "n": problem.n,
                "known": f"{DENSITIES[name]:.6f}",
                "found": f"{-result.objective:.6f}",
                "checked gap": problem.gap(result.objective, result.certificate.verify(problem)),
                "s": seconds,
            }
        )
    show("Modularity density", rows)


if __name__ == "__main__":
    main(density)
