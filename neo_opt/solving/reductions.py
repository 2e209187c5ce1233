"""Sampling and the two-level hierarchy: covers of a large problem from those of smaller ones."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.errors import InputError
from neo_opt.model.problem import Problem, require_problem
from neo_opt.searches.local_search import LocalSearch
from neo_opt.searches.lrsdp import LRSDP
from neo_opt.searches.reductions import Reduction, from_sample, from_two_levels, starter
from neo_opt.solving.result import Result
from neo_opt.solving.run import run_search

_METHODS = ("search", "alm", "palm", "admm")
_SEARCH_EFFORT = 0.1


def sampled(
    problem: Problem,
    share: float = 0.1,
    *,
    method: str = "search",
    seed: int | None = 0,
    time_limit: float | None = None,
) -> Result:
    """Cluster a random sample of the points, and go on from there by NEO-K-Means on all.

    Parameters
    ----------
    problem : Problem
        On points or a kernel.
    share : float
        The size of the sample, which has at least ten points for each cluster.
    method : {"search", "alm", "palm", "admm"}
        What clusters the sample: the local search of `solve`, or, as in Whang (2015), a rounded
        low-rank relaxation.
    seed : int or None
    time_limit : float, optional
        Seconds.

    Returns
    -------
    Result
        Its bound is only the trivial one. Pass it to `solve` as ``init=`` to go further.

    References
    ----------
    Whang (2015), §4.3.3.

    Examples
    --------
    >>> import neo_opt as neo
    >>> X, truth = neo.datasets.gaussian(300, alpha=0.1)
    >>> result = neo.sampled(neo.Problem.from_points(X, k=2, alpha=0.1), share=0.2)
    >>> neo.metrics.f_score(result, truth) > 0.9
    True
    """
    share = _checks.number("share", share, 0, 1, ends="(]")
    if require_problem("sampled", problem).graph is not None:
        raise InputError("sampled takes points or a kernel; for a graph, use two_level")
    settings = {"method": "sampled", "share": share}
    return _reduce(problem, partial(from_sample, share=share), method, seed, time_limit, settings)


def two_level(
    problem: Problem,
    *,
    method: str = "search",
    seed: int | None = 0,
    time_limit: float | None = None,
) -> Result:
    """Find about √k clusters, split each, and go on from there by NEO-K-Means.

    Any k will do: a larger cluster is split into more parts. The arguments are as in `sampled`.

    Returns
    -------
    Result
        Its bound is only the trivial one.

    References
    ----------
    Whang (2015), §4.3.3.

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> neo.two_level(neo.Problem.from_graph(nx.ring_of_cliques(4, 6), k=4)).cover.sizes.tolist()
    [6, 6, 6, 6]
    """
    require_problem("two_level", problem)
    return _reduce(problem, from_two_levels, method, seed, time_limit, {"method": "two_level"})


def _reduce(
    problem: Problem,
    reduction: Callable[..., Members],
    method: str,
    seed: int | None,
    time_limit: float | None,
    settings: dict[str, Any],
) -> Result:
    solver = starter(LocalSearch(), _SEARCH_EFFORT)
    if _checks.choice("method", method, _METHODS) != "search":
        solver = starter(LRSDP(method, rounding="best", starts=1, spare_columns=2), 1.0)
    search, settings = Reduction(partial(reduction, solver=solver)), {**settings, "inner": method}
    run: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "progress": False}
    return run_search(settings["method"], problem, search, settings, **run)
