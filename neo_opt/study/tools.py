"""The methods and the metrics of a sweep, by name or as the user's own functions."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

import neo_opt as neo
from neo_opt import _checks
from neo_opt.errors import InputError
from neo_opt.model.problem import Problem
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


def methods_of(given: Any) -> dict[str, Method | str]:
    """Names stay names, so that only the processes that run a method need import it."""
    return {
        name: tool if callable(tool) else _checks.choice("a method's name", tool, METHODS)
        for name, tool in _named("methods", given).items()
    }


def as_function(method: Method | str) -> Method:
    if callable(method):
        return method
    return partial(neo.relax, method=method) if method in RELAXATIONS else getattr(neo, method)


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
    is_silenced = "progress" in inspect.signature(method).parameters
    answer = method(problem, seed=seed, **{"progress": False} if is_silenced else {})
    if isinstance(answer, Result) and answer.problem is problem:
        return answer
    found = answer.round() if hasattr(answer, "full_Z") else getattr(answer, "cover", answer)
    if not isinstance(found, neo.Cover):
        raise InputError(
            f"a method must return a Result, a Relaxation or a Cover; got {type(answer).__name__}"
        )
    cover, status = found.reindex(problem.labels), getattr(answer, "status", Status.CONVERGED)
    if not problem.is_feasible(cover):
        status = Status.INFEASIBLE
    elif status is Status.OPTIMAL:  # of some other problem
        status = Status.CONVERGED
    return Result(problem, cover, problem.objective(cover), problem.floor, status)


def _named(argument: str, given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return {str(name): given[name] for name in listed(argument, given)}
    named: dict[str, Any] = {}
    for tool in listed(argument, given):
        name = str(getattr(getattr(tool, "func", tool), "__name__", tool))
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
