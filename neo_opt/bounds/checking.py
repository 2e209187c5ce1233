"""The package's calls of the checker.

A part of a proof that passes gets a receipt, which names its node. So the whole of a growing proof
can be checked at every step for the cost of its new parts, wherever those were made. A receipt
counts only for the `Instance` that gave it, and `Certificate.verify` always makes a new one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from neo_opt import checker
from neo_opt._parallel import one_blas_thread, parallel_map
from neo_opt._types import Floats
from neo_opt.checker import Node, Proof, Proven
from neo_opt.errors import CertificateError, TooLargeError
from neo_opt.model.problem import Problem
from neo_solvers.loop import progress_bar


class Checked(NamedTuple):
    """A proof, and the bound that the checker grants it."""

    proof: Proof
    bound: float

    def or_better(self, other: Checked) -> Checked:
        return other if other.bound > self.bound else self


def check(proof: Proof, node: Node) -> Checked:
    """Check the whole of a proof, or raise a `CertificateError`."""
    with checking():
        return Checked(proof, check_each([(proof, node)])[0].bound)


def check_each(parts: Sequence[tuple[Proof, Node]]) -> list[Proven]:
    """As the checker's own, but on all cores and with receipts."""
    places = [(node.instance.name, node.path) for _, node in parts]
    receipts = [vars(proof).get("_receipt", (None, None)) for proof, _ in parts]

    def renew(index: int) -> None:
        proof, node = parts[index]
        with checker.judging():
            receipts[index] = vars(proof)["_receipt"] = places[index], proof.check(node, check_each)

    parallel_map(renew, [i for i, place in enumerate(places) if receipts[i][0] != place])
    return [proven for _, proven in receipts]


def granted(part: Proof) -> float:
    """The bound on the receipt of a part."""
    return vars(part)["_receipt"][1].bound


@contextmanager
def checking() -> Iterator[None]:
    """Run the checker on one BLAS thread, so that its digits repeat, and raise our own error."""
    try:
        with one_blas_thread(), checker.judging():
            yield
    except checker.Rejected as reason:
        raise CertificateError(f"the certificate is rejected: {reason}") from None


def check_exactly(function: str, *fields: Any, progress: bool | None) -> Fraction | float:
    """Call the exact checker's function of this name, with a bar and with our own errors."""
    from neo_opt import exact_checker

    try:
        with progress_bar("exact check", progress) as show:
            return getattr(exact_checker, function)(*fields, show)
    except exact_checker.TooLarge as reason:
        raise TooLargeError(f"{reason}; verify without exact=True") from None
    except exact_checker.Rejected as reason:
        raise CertificateError(f"the certificate is rejected: {reason}") from None


def shortened(x: Floats, bits: int = 24) -> Floats:
    """With only so many binary digits, so that a file compresses."""
    mantissa, exponent = np.frexp(x)
    return np.ldexp(np.rint(np.ldexp(mantissa, bits)), exponent - bits)


def stated(problem: Problem) -> dict[str, Any]:
    """The problem as the checkers take it: the user's own numbers, as a file would hold them."""
    fields = {name: getattr(problem, name) for name in ("kind", "k", "alpha", "beta", "active")}
    data = {problem.kind: problem.data, "weights": problem.weights, "costs": problem.costs}
    data = data if problem.graph is None else {"graph": {"adjacency": problem.graph.adjacency}}
    return fields | data | {"constraints": problem.constraints.as_saved()}


def root_of(problem: Problem) -> Node:
    """The node of all feasible covers."""
    with checking():
        return Node(replace(checker.Instance.of(stated(problem)), map=parallel_map))
