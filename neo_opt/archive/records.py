"""The fields that the format keeps of each kind of object.

These names are the format, and stay when a class changes. To rename an attribute, map the old
name to it here. A field that is added needs a default, for the files that lack it.
"""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

import neo_opt
from neo_opt import _checks, checker
from neo_opt.bounds import certificate
from neo_opt.errors import InputWarning
from neo_opt.graph.core import Graph
from neo_opt.model.constraints import Constraints
from neo_opt.model.limits import read_loads, read_shares
from neo_opt.model.names import Names
from neo_opt.model.problem import Problem

FIELDS = {
    "graph": "adjacency labels",
    "cover": "matrix labels",
    "problem": "kind k alpha beta alpha_rule beta_rule",
    "result": (
        "problem cover objective lower_bound status certificate proof history elapsed settings"
    ),
    "pool": (
        "problem covers objectives lower_bound complete status size within tol proof others "
        "nodes elapsed"
    ),
    "relaxation": (
        "problem method Y f g mu objective infeasibility status history multipliers penalty "
        "full_Z N settings cannot_link"
    ),
    "certificate": (
        "lower_bound kind mu N Q cuts cut_multipliers spectrum degree budgets fingerprint method "
        "status history leaves groups prices shift cap omitted"
    ),
    "coclustering": (
        "rows columns means objective lower_bound status alpha_rows beta_rows alpha_cols "
        "beta_cols history settings certificate"
    ),
}
KINDS = tuple(FIELDS)
_PROOF = ["proof", "leaf_bounds"]  # in the place of most fields of a certificate
_MATRICES = ["points", "kernel", "quadratic"]
_PROBLEM_DATA = ["graph", *_MATRICES, "costs", "weights", "active", "labels", "constraints"]


def kind_of(value: object) -> str | None:
    """Told by name, so that saving one kind does not import the modules of the others."""
    ours = (c.__name__.lower() for c in type(value).__mro__ if c.__module__.startswith("neo_opt."))
    return next((name for name in ours if name in KINDS), None)


def least_version(kind: str, fields: dict[str, Any]) -> int:
    """The first format that holds these fields whole."""
    if kind != "problem":
        return 3 if kind in ("certificate", "pool") and "proof" in fields else 1
    given = fields.get("constraints", {})
    is_limited = given and (given["loads"] or given["shares"] or given["max_weighted_jaccard"] < 1)
    if is_limited or fields["kind"] in ("quadratic", "ratio_cut", "modularity_density"):
        return 3
    return 2 if given else 1


def fields_of(kind: str, value: Any) -> dict[str, Any]:
    if kind == "certificate":
        return certificate.fields_of(value)
    fields = {name: getattr(value, name) for name in FIELDS[kind].split()}
    if kind == "pool":
        fields["proof"] = checker.listed(value.proof)
    if kind == "coclustering" and value.certificate is not None:
        fields["certificate"] = vars(value.certificate)
    return fields | _data(value) | _constraints(value) if kind == "problem" else fields


def known_fields(kind: str, fields: dict[str, Any]) -> dict[str, Any]:
    """The fields that this release reads. A later one may write more."""
    names = FIELDS[kind].split() + {"problem": _PROBLEM_DATA, "certificate": _PROOF}.get(kind, [])
    return {name: fields[name] for name in names if name in fields}


def from_fields(kind: str, fields: dict[str, Any]) -> Any:
    if kind == "graph":
        return _graph(**fields)
    if kind == "problem":
        data = {name: fields.pop(name) for name in _PROBLEM_DATA if name in fields}
        problem = _problem(fields, data)
        return _constrained(problem, **data["constraints"]) if "constraints" in data else problem
    if kind == "certificate":
        return certificate.from_fields(fields)
    if kind == "pool":
        fields["proof"] = checker.proof_of(fields)
    if kind == "coclustering" and fields.get("certificate") is not None:
        fields["certificate"] = neo_opt.CoclusteringCertificate(**fields["certificate"])
    return getattr(neo_opt, kind.title())(**fields)


def _data(problem: Problem) -> dict[str, Any]:
    """A graph is saved as it is, and its kernel derived again, so that the two cannot disagree."""
    if problem.graph is not None:
        return {"graph": problem.graph}
    rows = {"weights": problem.weights, "active": problem.active, "labels": problem.labels}
    costs = {} if problem.costs is None else {"costs": problem.costs}
    return {problem.kind: problem.data, **rows, **costs}


def _constraints(problem: Problem) -> dict[str, Any]:
    """Only constraints that restrict are saved, since older releases refuse a file with any."""
    if problem._stated is None or not problem.constraints.stated(problem.budgets):
        return {}
    return {"constraints": problem._stated.as_saved()}


def _constrained(problem: Problem, **fields: Any) -> Problem:
    n, limits = problem.n, {name[:-1]: fields.pop(name, []) for name in ("loads", "shares")}
    given = Constraints(**fields, weights=problem.weights)
    names = Names(range(n), np.arange(n))
    loads, shares = read_loads(limits["load"], names), read_shares(limits["share"], names)
    given = replace(given, loads=tuple(loads), shares=tuple(shares))
    for counts in (given.low, given.high):
        _require(_is_within(counts, n + 1) and counts.shape == (n,), "the counts do not fit")
    for pairs in (given.together, given.apart):
        _require(_is_within(pairs, n) and pairs.shape[1:] == (2,), "a pair is not of two rows")
    _checks.integer("min_size", given.min_size, 1, n)
    _checks.integer("max_size", given.max_size, 1, n)
    _checks.number("max_jaccard", given.max_jaccard, 0, 1)
    _checks.number("max_weighted_jaccard", given.max_weighted_jaccard, 0, 1)
    return problem.subject_to(given)._consistent()


def _problem(stated: dict[str, Any], data: dict[str, Any]) -> Problem:
    """Checked as a new problem is, since every bound takes these things for granted."""
    if stated["kind"] not in _MATRICES:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # of isolated nodes, a second time
            return replace(Problem.from_graph(data["graph"], 1, objective=stated["kind"]), **stated)
    matrix, weights, active = data[stated["kind"]], data["weights"], data["active"]
    labels, n = _checks.labels(data["labels"], len(data["labels"])), matrix.shape[0]
    _require(_is_finite(matrix) and matrix.ndim == 2, "the data are not a finite matrix")
    _require(stated["kind"] == "points" or _is_symmetric(matrix), "the kernel is not symmetric")
    _require(weights.shape == active.shape == (n,), "the weights do not fit the points")
    _require(_is_finite(weights) and (weights > 0).all(), "a weight is not positive")
    rising = (np.diff(active, prepend=-1, append=len(labels)) > 0).all()
    _require(active.dtype.kind == "i" and rising, "the points do not fit the labels")
    costs = data["costs"] if stated["kind"] == "quadratic" else None
    _require(costs is None or (costs.shape == (n,) and _is_finite(costs)), "the costs do not fit")
    return replace(Problem._of(stated["kind"], matrix, weights, 1, labels, active, costs), **stated)


def _graph(adjacency: sparse.csr_array, labels: Any) -> Graph:
    is_simple = _is_symmetric(adjacency) and not adjacency.diagonal().any()
    _require(is_simple, "the graph is directed or has self-loops")
    _require(_is_finite(adjacency) and (adjacency.data > 0).all(), "a weight is not positive")
    return Graph(adjacency, _checks.labels(labels, adjacency.shape[0]))


def _is_finite(matrix: Any) -> bool:
    entries = matrix.data if sparse.issparse(matrix) else matrix
    return entries.dtype == np.float64 and bool(np.isfinite(entries).all())


def _is_within(integers: Any, stop: int) -> bool:
    return integers.dtype == np.int64 and bool(((integers >= 0) & (integers < stop)).all())


def _is_symmetric(matrix: Any) -> bool:
    return matrix.shape[0] == matrix.shape[1] and (matrix != matrix.T).sum() == 0


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
