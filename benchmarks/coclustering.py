"""Co-clustering: F1 against Tables 5.1 to 5.3 of Whang (2015), and time and memory at scale.

python -m benchmarks.coclustering [f1] [columns] [planted] [scale]
"""

import time
import zipfile
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.cluster import SpectralBiclustering, SpectralCoclustering
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import normalize

import neo_opt as neo
from benchmarks import data
from benchmarks.measure import allocated, main, peak_gigabytes, show, timed

GENRES = {
    "ML1": ["Action", "Romance"],
    "ML2": ["Mystery", "Thriller"],
    "ML3": ["Adventure", "Sci-Fi"],
}
METHODS = ("MSSR", "NEO-K-Means", "low-rank", "NEO-CC")
THESIS = {  # means of five runs, but for NEO-CC on yeast, where it is their median
    "yeast": (0.169, 0.360, 0.391, 0.406),
    "ML1": (0.438, 0.563, 0.564, 0.581),
    "ML2": (0.505, 0.568, 0.568, 0.584),
    "ML3": (0.473, 0.574, 0.573, 0.588),
}
SEEDS = range(5)


@cache
def movies(name: str) -> tuple[sparse.csr_array, neo.Cover]:
    """The ratings of the movies that have either genre, a row a movie, and those genres."""
    with zipfile.ZipFile(data.path("movielens/ml-latest-small.zip")) as archive:
        ratings = pd.read_csv(archive.open("ml-latest-small/ratings.csv"))
        titles = pd.read_csv(archive.open("ml-latest-small/movies.csv"), index_col="movieId")
    table = ratings.pivot(index="movieId", columns="userId", values="rating").fillna(0)
    genres = titles["genres"].str.get_dummies().loc[table.index, GENRES[name]].to_numpy()
    kept = genres.any(axis=1)
    return sparse.csr_array(table.to_numpy()[kept]), neo.Cover(genres[kept])


def neo_cc(problem: neo.Problem, X: Any, l: int, seed: int, **more: Any) -> neo.Cover:
    budgets = problem.alpha, problem.beta, "auto", "auto"
    return neo.cocluster(X, problem.k, l, *budgets, seed=seed, **more).rows


def low_rank(problem: neo.Problem, seed: int) -> neo.Cover:
    """The path of the thesis: iterate, relax, round by Algorithm 6, and iterate again."""
    return neo.solve(problem, search=neo.LRSDP(), bound=False, seed=seed).cover


def spectral(X: Any, k: int, seed: int) -> neo.Cover:
    """It needs entries that are not negative, and no empty column."""
    X = X - min(X.min(), 0)
    model = SpectralCoclustering(k, random_state=seed).fit(X[:, X.sum(axis=0) > 0])
    return neo.Cover(model.rows_.T)


def scored(method: Callable[[int], neo.Cover], truth: neo.Cover) -> dict[str, object]:
    began = time.process_time()
    covers = [method(seed) for seed in SEEDS]
    seconds = (time.process_time() - began) / len(SEEDS)
    scores = [neo.metrics.f_score(cover, truth, keep_whole=cover.k == 1) for cover in covers]
    return {
        "F1": f"{np.mean(scores):.3f} ({min(scores):.3f} to {max(scores):.3f})",
        "distinct": int(np.median([cover.n_distinct for cover in covers])),
        "largest": f"{np.median([cover.sizes.max() / cover.n for cover in covers]):.1%}",
        "CPU s": f"{seconds:.2f}",
    }


def compare(name: str, X: Any, truth: neo.Cover, l: int, note: str = "") -> None:
    k = truth.k
    problem = neo.Problem.from_points(X, k, "auto", "auto")
    methods: dict[str, Callable[[int], neo.Cover]] = {
        "MSSR": lambda seed: neo.cocluster(X, k, l, seed=seed).rows,
        "NEO-K-Means": lambda seed: neo.iterate(problem, seed=seed).cover,
        "low-rank": partial(low_rank, problem),
        "NEO-CC": partial(neo_cc, problem, X, l),
        "SpectralCoclustering": partial(spectral, X, k),
        "one cluster": lambda seed: neo.Cover(np.ones((truth.n, 1))),
    }
    thesis = dict(zip(METHODS, THESIS[name], strict=True))
    rows = [
        {"method": method, "thesis": thesis.get(method, ""), **scored(find, truth)}
        for method, find in methods.items()
    ]
    show(f"{name}{note}: k = {k}, l = {l}, α = {problem.alpha:.3f}, β = {problem.beta:.4f}", rows)


def f1() -> None:
    compare("yeast", *data.table("yeast"), l=5)
    for name in GENRES:
        X, truth = movies(name)
        compare(name, X, truth, l=2)
        compare(name, normalize(X), truth, l=2, note=", rows of unit length")


def columns() -> None:
    """The thesis does not state its number of column clusters."""
    X, truth = data.table("yeast")
    problem = neo.Problem.from_points(X, truth.k, "auto", "auto")
    rows = [
        {"l": l, "starts": name, **scored(partial(neo_cc, problem, X, l, restarts=count), truth)}
        for l in (2, 5, 10)
        for name, count in (("one", 1), ("default", None))
    ]
    show("NEO-CC on yeast by the number of column clusters", rows)


def blocks(n: int, m: int, entries: int, k: int) -> tuple[sparse.csr_array, np.ndarray]:
    """Ones at random, of which 60% are aimed at the k diagonal blocks; and the rows' blocks."""
    rng = np.random.default_rng(0)
    rows, cols = (
        rng.integers(n, size=entries, dtype=np.int32),
        rng.integers(m, size=entries, dtype=np.int32),
    )
    aimed = rng.random(entries) < 0.6
    cols[aimed] += rows[aimed] % k - cols[aimed] % k
    return sparse.csr_array((np.ones(entries), (rows, cols)), (n, m)), np.arange(n) % k


def warm_up() -> None:
    """Compile the loops for sparse and for dense matrices."""
    X = blocks(200, 50, 5000, 10)[0]
    for matrix in (X, X.toarray()):
        neo.cocluster(matrix, 10, 10, 0.1, 0.01, 0.1, 0.01, restarts=5)


def planted() -> None:
    """How well known blocks are recovered, beside the scikit-learn model made for each shape."""
    rng, rows = np.random.default_rng(0), []
    warm_up()
    homes = rng.integers(32, size=2000)
    board = rng.normal(size=(32, 32))[homes][:, rng.integers(32, size=600)]
    cases = {
        "checkerboard 2,000 × 600": (
            board + rng.normal(size=board.shape),
            homes,
            SpectralBiclustering(32, random_state=0),
        ),
        "sparse 20,000 × 5,000": (
            *blocks(20_000, 5_000, 500_000, 10),
            SpectralCoclustering(10, random_state=0),
        ),
    }
    for name, (X, homes, peer) in cases.items():
        k = peer.n_clusters
        for model in (neo.NEOCoclustering(k, random_state=0), peer):
            seconds = timed(partial(model.fit, X), cpu=True)[1]
            covers = np.eye(k)[model.row_labels_], np.eye(k)[model.column_labels_]
            rows.append(
                {
                    "matrix": name,
                    "model": type(model).__name__,
                    "objective": f"{neo.cocluster_objective(X, *covers):,.0f}",
                    "adjusted Rand index": adjusted_rand_score(homes, model.row_labels_),
                    "CPU s": seconds,
                }
            )
    show("Planted blocks, with all budgets zero", rows)


def scale() -> None:
    rows = []
    warm_up()
    for n in (20_000, 200_000):
        X, homes = blocks(n, n // 4, 25 * n, 10)
        job = partial(neo.cocluster, X, 10, 10, 0.1, 0.01, 0.1, 0.01)
        (both, seconds), megabytes = allocated(partial(timed, job))
        rows.append(
            {
                "matrix": f"{n:,} × {n // 4:,}",
                "entries": f"{X.nnz:,}",
                "seconds": seconds,
                "allocated MB": megabytes,
                "process GB": peak_gigabytes(),
                "F1": neo.metrics.f_score(both.rows, np.eye(10, dtype=bool)[homes]),
            }
        )
    show("Sparse co-clustering: k = l = 10, α = 0.1, β = 0.01", rows)


if __name__ == "__main__":
    main(scale, planted, f1, columns)
