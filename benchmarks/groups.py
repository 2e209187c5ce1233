"""Checked gaps for many points, by `Groups`. A run stops when it has reached the gap aimed for."""

import numpy as np
from sklearn.datasets import load_sample_image, make_blobs

import neo_opt as neo
from benchmarks.measure import main, show
from benchmarks.optima import checked, limit


def pixels(n: int = 273_280, alpha: float = 0.1, beta: float = 0.01) -> neo.Problem:
    colours = load_sample_image("china.jpg").reshape(-1, 3) / 255
    rows = np.sort(np.random.default_rng(0).choice(len(colours), n, replace=False))
    return neo.Problem.from_points(colours[rows], 8, alpha, beta)


def _run(name: str, problem: neo.Problem, gaps: tuple[float, ...], seconds: float) -> None:
    neo.solve(pixels(1024), bound=neo.Groups(work=1), effort=0.3, progress=False)  # compiles
    result = neo.solve(
        problem,
        bound=neo.Groups(),
        time_limit=limit(seconds),
        callback=lambda step: step.state.gap <= gaps[-1],
        progress=False,
    )
    trace = result.trace
    times = {f"s to {gap:.0%}": trace["time"][trace["gap"] <= gap].min() for gap in gaps}
    search = trace["time"][trace["stage"] == "search"].max()
    show("Groups", [{"case": name, **checked(result), "search, s": search, **times}])


def sample() -> None:
    """A tenth of the pixels, for the growth of time and memory."""
    _run("27,328 pixels", pixels(27_328), (0.15, 0.06), 300)


def thirty_thousand() -> None:
    _run("30,000 pixels", pixels(30_000), (0.15, 0.06), 300)


def image() -> None:
    _run("all pixels", pixels(), (0.15, 0.06), 1800)


def disjoint() -> None:
    _run("all pixels, α = β = 0", pixels(alpha=0, beta=0), (0.15, 0.04), 1800)


def million() -> None:
    X = make_blobs(1_000_000, 32, centers=16, cluster_std=8, random_state=0)[0]
    _run("1,000,000 × 32, k = 16", neo.Problem.from_points(X, 16, 0.1, 0.01), (0.1,), 1800)


if __name__ == "__main__":
    main(sample, thirty_thousand, image, disjoint, million)
