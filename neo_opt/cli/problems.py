"""The flags that state a problem: k, the budgets, the objective and the constraints."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

import neo_opt as neo
from neo_opt.cli import columns, inputs
from neo_opt.cli.command import given, number_or_word
from neo_opt.errors import InputError

OBJECTIVES = ("normalized_cut", "ratio_association", "ratio_cut", "modularity_density", "quadratic")


def add_problem(parser: ArgumentParser, kinds: tuple[str, ...]) -> None:
    """The input file, and the flags that state a problem on it."""
    inputs.add_input(parser, kinds)
    option = parser.add_argument
    option("-k", type=int, required=True, help="the number of clusters")
    option(
        "--alpha",
        type=number_or_word,
        default=0.0,
        help="the overlap: there are (1 + alpha) n memberships; a number, or auto (default: 0)",
    )
    option(
        "--beta",
        type=number_or_word,
        default=0.0,
        help="the share of points that may be in no cluster; a number, or auto (default: 0)",
    )
    option(
        "--objective",
        choices=OBJECTIVES,
        help="for a graph (default: normalized_cut); quadratic takes FILE as a square matrix Q",
    )
    add_constraints(parser)


def add_constraints(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("constraints").add_argument
    add(
        "--min-size",
        type=number_or_word,
        metavar="SIZE",
        help="the least size of a cluster: a count such as 20, or a share such as 0.1",
    )
    add("--max-size", type=float, metavar="SHARE", help="cap each cluster's share of the points")
    add("--max-members", type=int, metavar="COUNT", help="cap each cluster's number of points")
    add("--max-jaccard", type=float, metavar="J", help="cap the likeness of any two clusters")
    add("--max-weighted-jaccard", type=float, metavar="J", help="the same, by weight or volume")
    add(
        "--memberships",
        type=int,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the fewest and the most clusters of a point",
    )
    add(
        "--links",
        action="append",
        metavar="FILE",
        help="pairs that must or cannot link: lines 'ML i j' and 'CL i j' of rows counted from 0, "
        "or a table of labels; may be repeated",
    )
    columns.add_columns(parser)


def unconstrained(
    read: inputs.Input, k: int, alpha: Any, beta: Any, objective: Any = None
) -> neo.Problem:
    """The problem on what was read."""
    *earlier, (costs,) = read.columns.get("costs", [(None,)])
    if earlier or (costs is not None and objective != "quadratic"):
        raise InputError("--costs names one column, and goes with --objective quadratic")
    if objective == "quadratic":
        if read.is_graph:
            raise InputError("--objective quadratic takes a square matrix, and not a graph")
        return neo.Problem.from_quadratic(read.data, k, alpha, beta, costs=costs)
    if read.is_graph:
        objective = objective or "normalized_cut"
        return neo.Problem.from_graph(read.data, k, alpha, beta, objective=objective)
    if objective is not None:
        raise InputError(f"--objective {objective} applies to graphs only")
    stated = neo.Problem.from_kernel if read.kind == "kernel" else neo.Problem.from_points
    return stated(read.data, k, alpha, beta)


def constrained(arguments: Namespace, read: inputs.Input, alpha: Any, beta: Any) -> neo.Problem:
    """The same with the k, the objective and the constraints of the flags."""
    problem = unconstrained(read, arguments.k, alpha, beta, arguments.objective)
    stated = read_constraints(arguments, read, problem)
    return problem.constrained(**stated) if stated else problem


def read_constraints(
    arguments: Namespace, read: inputs.Input, problem: neo.Problem
) -> dict[str, Any]:
    """The flags as arguments of `Problem.constrained`."""
    from neo_opt import _checks

    names = "min_size", "max_size", "max_jaccard", "max_weighted_jaccard", "memberships"
    stated = given(arguments, *names) | read.limits
    if arguments.max_size is not None:
        _checks.number("--max-size", arguments.max_size, 0, 1, ends="(]")
    if arguments.max_members is not None:
        by_share = _checks.size("--max-size", stated.get("max_size", 1.0), problem.n)
        by_count = _checks.integer("--max-members", arguments.max_members, 1)
        stated["max_size"] = min(by_count, by_share)
    if read.links:
        stated |= {"must_link": read.links.must_link, "cannot_link": read.links.cannot_link}
    return stated
