"""The flags that constrain a problem."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

import neo_opt as neo
from neo_opt.cli.command import given, number_or_word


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
    add(
        "--memberships",
        type=int,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the fewest and the most clusters of a point",
    )
    add(
        "--links",
        metavar="FILE",
        help="pairs that must or cannot link: lines 'ML i j' and 'CL i j' of rows counted from 0, "
        "or a table of labels",
    )


def read_constraints(arguments: Namespace, problem: neo.Problem) -> dict[str, Any]:
    """The flags as arguments of `Problem.constrained`."""
    from neo_opt import _checks
    from neo_opt.io.links import read_links

    stated = given(arguments, "min_size", "max_size", "max_jaccard", "memberships")
    if arguments.max_size is not None:
        _checks.number("--max-size", arguments.max_size, 0, 1, ends="(]")
    if arguments.max_members is not None:
        by_share = _checks.size("--max-size", stated.get("max_size", 1.0), problem.n)
        stated["max_size"] = min(
            _checks.integer("--max-members", arguments.max_members, 1), by_share
        )
    if arguments.links is not None:
        stated |= read_links(arguments.links, problem.labels)
    return stated


def has_only_limits(arguments: Namespace) -> bool:
    """Whether `neo.solve` takes every given constraint as an argument of its own."""
    return not given(arguments, "min_size", "max_members", "memberships", "links")
