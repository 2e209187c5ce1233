"""What a run has proven, and how large its tree grew."""

from __future__ import annotations

import math
from itertools import islice, pairwise
from typing import Any

import neo_opt as neo
from neo_opt.checker import Branch, parts
from neo_opt.metrics.tables import is_proven
from neo_opt.solving.result import Result, Status
from neo_opt.study.tools import Method


def check_proof(method: Method, result: Result) -> None:
    """Verify the certificate of a user's function that claims an optimum. `solve` has done so."""
    is_ours = getattr(method, "func", method) is neo.solve
    if result.status is Status.OPTIMAL and result.certificate is not None and not is_ours:
        result.certificate.verify(result.problem)


def proof_figures(result: Result, is_feasible: bool) -> dict[str, Any]:
    """The columns `OF_PROOFS`. A gap says nothing of a cover that is not feasible."""
    root, nodes = _root_and_nodes(result)
    has_root = is_feasible and not math.isnan(root)
    return {
        "checkable_bound": result.checkable_bound,
        "proven": is_proven(result),
        "root_gap": result.problem.gap(result.objective, root) if has_root else math.nan,
        "nodes": nodes,
    }


def _root_and_nodes(result: Result) -> tuple[float, float]:
    """The checked bound before the first branching, and the nodes. NaN for a run with no bound."""
    rows: Any = result.history.records
    if result.certificate is None or not rows or any("stage" not in row for row in rows):
        return math.nan, math.nan
    counts = [row["nodes"] for row in rows if "nodes" in row]
    # Where one tree hands over to another, the count starts again.
    nodes = sum(count for count, after in pairwise([*counts, 0]) if after < count)
    if not any(isinstance(part, Branch) for part in parts(result.certificate.proof)):
        return result.checkable_bound, nodes
    if _is_resumed(rows):
        return math.nan, nodes
    root, count = -math.inf, 0
    for row in rows:
        # A branching begins two nodes or more. One more is the root again, for a better cover.
        if row.get("nodes", count) > count + 1:
            break
        root, count = row.get("lower_bound", root), row.get("nodes", count)
    # The trace also holds the claims of the enumeration, which runs once a tree has stalled.
    return min(root, result.checkable_bound), nodes


def _is_resumed(rows: Any) -> bool:
    """Whether the bound began at what ``init=`` had proven, and so may have solved no root."""
    begun = ((last, row) for last, row in pairwise(rows) if row["stage"] in ("bound", "exact"))
    return any(row["lower_bound"] > last["lower_bound"] for last, row in islice(begun, 1))
