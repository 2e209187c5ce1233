"""NEO-K-Means alone, plain and multilevel: a good cover fast, with no claim about the optimum."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_opt.searches.iterative import Iterative
from neo_opt.searches.multilevel import Multilevel
from neo_opt.solving.result import Result
from neo_opt.solving.run import run_search
from neo_solvers import Callback


def iterate(
    problem: Problem,
    init: Any = None,
    *,
    seed: int | None = 0,
    max_steps: int = 300,
    tol: float = 0.0,
    time_limit: float | None = None,
    callback: Callback[Cover] | None = None,
    progress: bool | None = None,
) -> Result:
    """Run NEO-K-Means: assign points to the clusters' means within the budgets, and repeat.

    Every step is feasible and lowers the objective. With α = β = 0 this is Lloyd's k-means.

    Parameters
    ----------
    problem : Problem
        On points, a kernel or a graph.
    init : Cover, 0/1 matrix or Result, optional
        The start. One that is not feasible is repaired, whatever its number of clusters. By
        default it comes from k-means++ seeds, or from the parts of a graph.
    seed : int or None
        For the default start.
    max_steps, tol
        As in `Iterative`.
    time_limit : float, optional
        Seconds. The limit and Ctrl-C are honoured between steps.
    callback : callable, optional
        Takes each `Step`, whose ``state`` is a `Cover`, and returns True to stop.
    progress : bool, optional
        Whether a long run shows a bar. By default it does in terminals and notebooks.

    Returns
    -------
    Result
        Its bound is only the trivial one: see `certify` and `solve`.

    References
    ----------
    Whang, Dhillon and Gleich (2015); Whang (2015), Algorithm 5.

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
    >>> sorted(neo.iterate(problem).cover.clusters())
    [[0, 1], [2, 3]]
    """
    search = Iterative(max_steps, tol)
    run: dict[str, Any] = {"time_limit": time_limit, "callback": callback, "progress": progress}
    return run_search("iterate", problem, search, asdict(search), init=init, seed=seed, **run)


def multilevel(
    problem: Problem,
    *,
    seed: int | None = 0,
    imbalance: float | None = 4.0,
    distinct: bool = True,
    levels: int | None = None,
    time_limit: float | None = None,
    callback: Callback[Cover] | None = None,
    progress: bool | None = None,
) -> Result:
    """Run multilevel NEO-K-Means on a graph, in memory that grows with edges and memberships only.

    With α = β = 0 it partitions the graph, in the manner of Graclus.

    Parameters
    ----------
    problem : Problem
        From `Problem.from_graph`.
    seed : int or None
        For the coarsening.
    imbalance, distinct, levels
        As in `Multilevel`.
    time_limit : float, optional
        Seconds. A run that is cut short still makes its clusters feasible, which takes some more.
    callback, progress
        As in `iterate`. Each call of the callback costs a repair of the clusters so far.

    Returns
    -------
    Result
        Its bound is only the trivial one. For strict limits, see `Problem.constrained`.

    References
    ----------
    Whang (2015), §3.2.4; Dhillon, Guan and Kulis (2007).

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> neo.multilevel(neo.Problem.from_graph(nx.barbell_graph(5, 0), k=2)).cover.sizes.tolist()
    [5, 5]
    """
    search = Multilevel(imbalance, distinct, levels)
    run: dict[str, Any] = {"time_limit": time_limit, "callback": callback, "progress": progress}
    settings = {name: getattr(search, name) for name in ("imbalance", "distinct", "levels")}
    return run_search("multilevel", problem, search, settings, seed=seed, **run)
