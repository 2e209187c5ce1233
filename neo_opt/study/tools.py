"""The methods and the metrics of a sweep, by name or as the user's own functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

import neo_opt as neo
import neo_solvers
from neo_opt import _checks
from neo_opt.errors import InputError
from neo_opt.method import Bound, Search
from neo_opt.model.problem import Problem
from neo_opt.searches.function import call_quietly, cover_of
from neo_opt.solving.result import Result, Status

Method: TypeAlias = Callable[..., Any]
Metric: TypeAlias = Callable[[Result], Any]

RELAXATIONS = ("alm", "palm", "admm", "sdp")
METHODS = ("solve", "iterate", "multilevel", *RELAXATIONS)
GRAPH_METRICS = ("auc", "average_association", "conductance", "modularity", "normalized_cut")
TRUTH_METRICS = ("f_score", "nmi")
METRICS = ("coverage", *GRAPH_METRICS, *TRUTH_METRICS)


def listed(name: str, given: Any) -> list[Any]:
    """An argument that takes one value or several."""
    values = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} is empty, so there is nothing to run")
    return values


def methods_of(given: Any) -> dict[str, Any]:
    """Names stay names, so that only the processes that run a method need import it."""
    named = _named("methods", given)
    for method in named.values():
        if isinstance(method, str):
            _checks.choice("a method's name", method, METHODS)
        else:
            as_function(method)
    return named


def as_function(method: Any) -> Method:
    """A search runs with no bound, and a bound after the default search."""
    if isinstance(method, str):
        return partial(neo.relax, method=method) if method in RELAXATIONS else getattr(neo, method)
    if isinstance(method, Search):
        return partial(neo.solve, search=method, bound=False)
    if isinstance(method, Bound):
        return partial(neo.solve, bound=method)
    if isinstance(method, type):
        raise InputError(f"a method must be a value, not a class; write {method.__name__}()")
    if callable(method):
        return method
    if isinstance(method, neo.Plan):
        return partial(neo.solve, search=method.search, bound=method.bound)
    if isinstance(method, neo_solvers.MultiplierMethod | neo.SDP):
        return partial(neo.relax, method=method)
    raise InputError(
        f"a method must be a Search, a Bound, a function, or one of {METHODS}; got {method!r}"
    )


def metrics_of(given: Any, truth: Any, problems: list[Problem]) -> dict[str, Metric]:
    def built_in(name: str) -> Metric:
        _checks.choice("a metric's name", name, METRICS)
        if name in TRUTH_METRICS and truth is None:
            raise InputError(f"the metric {name!r} needs the true clusters as truth=... (--true)")
        if name in GRAPH_METRICS and any(problem.graph is None for problem in problems):
            raise InputError(f"the metric {name!r} applies to graphs only")
        return partial(_measured, name, truth)

    named = _named("metrics", given) if given else {}
    return {name: tool if callable(tool) else built_in(tool) for name, tool in named.items()}


def result_of(method: Method, problem: Problem, seed: int) -> Result:
    """The method's answer, judged by this problem. A relaxation is rounded."""
    answer = call_quietly(method, problem, seed)
    cover = cover_of(answer).reindex(problem.labels)
    objective, status = problem.objective(cover), getattr(answer, "status", Status.CONVERGED)
    is_own = isinstance(answer, Result) and answer.problem is problem
    ran_out = is_own and status is Status.TIME_LIMIT and "unmet" in answer.settings
    if not (ran_out or problem.is_feasible(cover)):
        status = Status.INFEASIBLE
    if is_own:
        return replace(answer, objective=objective, status=status)
    if status is Status.OPTIMAL:  # of some other problem
        status = Status.CONVERGED
    return Result(problem, cover, objective, problem.floor, status)


def _named(argument: str, given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return {str(name): given[name] for name in listed(argument, given)}
    named: dict[str, Any] = {}
    for tool in listed(argument, given):
        name = str(getattr(getattr(tool, "func", tool), "__name__", tool)).partition("\n")[0]
        if name in named:
            raise InputError(f"two {argument} are called {name!r}; name them in a dict")
        named[name] = tool
    return named


def _measured(name: str, truth: Any, result: Result) -> float:
    """A metric of single clusters gives its mean."""
    metric = getattr(neo.metrics, name)
    if name in GRAPH_METRICS:
        return float(np.mean(metric(result.problem.graph, result.cover)))
    return metric(result.cover, truth) if name in TRUTH_METRICS else metric(result.cover)
