"""One NEO-K-Means step beside one of scikit-learn's KMeans, and how it grows with the input."""

import numpy as np
from sklearn.cluster import KMeans

import neo_opt as neo
from benchmarks.measure import allocated, main, show, timed
from neo_opt._types import Floats

K, D, ALPHA, STEPS = 64, 32, 0.1, 12


def points(n: int) -> Floats:
    """Clouds that touch, so that neither method converges within the steps that are timed."""
    rng = np.random.default_rng(0)
    return rng.normal(size=(K, D))[rng.integers(K, size=n)] / 2 + rng.normal(size=(n, D))


def neo_step(X: Floats, alpha: float) -> float:
    trace = neo.iterate(neo.Problem.from_points(X, K, alpha), max_steps=STEPS).trace
    return (trace.time[STEPS] - trace.time[0]) / STEPS


def k_means_step(X: Floats) -> float:
    """The difference of a long and a short run, which leaves out the checks and the centring."""

    def fit(steps: int) -> float:
        model, seconds = timed(lambda: KMeans(K, init=X[:K], max_iter=steps, tol=0).fit(X), 2)
        assert model.n_iter_ == steps
        return seconds

    return (fit(1 + 2 * STEPS) - fit(1)) / (2 * STEPS)


def whole_run(X: Floats) -> dict[str, object]:
    def job() -> neo.Result:
        return neo.iterate(neo.Problem.from_points(X, K, ALPHA), max_steps=STEPS)

    return {"points": len(X), "peak MB": allocated(job)[1], "seconds": timed(job)[1]}


def step() -> None:
    X = points(1_000_000)
    peer = k_means_step(X)
    rows: list[dict[str, object]] = [{"method": "KMeans (Lloyd)", "seconds": peer, "ratio": 1.0}]
    for alpha in (0.0, ALPHA, 1.0):
        seconds = min(neo_step(X, alpha) for _ in range(2))
        rows.append({"method": f"α = {alpha:g}", "seconds": seconds, "ratio": seconds / peer})
    show(f"One step on {len(X):,} × {D} points in double precision, k = {K}", rows)


def scaling() -> None:
    rows = [whole_run(points(n)) for n in (100_000, 1_000_000)]
    show(f"Stating the problem, the start and {STEPS} steps", rows)


if __name__ == "__main__":
    neo_step(points(20_000), ALPHA)  # compiles
    main(step, scaling)
