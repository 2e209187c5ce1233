"""``neo-opt solve`` and ``neo-opt multilevel``."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from typing import Any

import neo_opt as neo
from neo_opt.cli import constraints, inputs, outputs
from neo_opt.cli.command import (
    Commands,
    Report,
    add_seed,
    add_time_limit,
    command,
    given,
    number_or_word,
)
from neo_opt.errors import InputError


def add(commands: Commands) -> None:
    parser = command(commands, "solve", solve)
    _add_options(parser, inputs.GRAPHS + inputs.TABLES)
    option = parser.add_argument
    option("--exact", action="store_true", help="search until the optimum is proven")
    option("--tol", type=float, help="the gap that counts as closed (default: 1e-6)")
    option("--effort", type=float, help="the amount of work (default: 1)")
    option("--init", metavar="FILE", help="start from these clusters, or from a saved result")
    option("--init-as", choices=inputs.COVERS, help="what a line of that file is")
    _add_options(command(commands, "multilevel", multilevel), inputs.GRAPHS)


def solve(arguments: Namespace) -> Report:
    """Cluster a graph or points, and bound the distance from the optimum."""
    outputs.check_outputs(arguments)
    read = inputs.read_input(arguments)
    init = None
    if arguments.init is not None:
        init = inputs.read_clusters(
            arguments.init, read.data.labels, read_as=arguments.init_as, flag="--init-as"
        )
    problem = state(read, arguments.k, *_budgets(arguments, init), arguments.objective)
    options = given(arguments, "seed", "effort", "time_limit", "exact", "tol")
    stated = constraints.read_constraints(arguments, problem)
    if stated and constraints.has_only_limits(arguments):  # which bind the search alone
        options |= stated
    elif stated:
        problem = problem.constrained(**stated)
    return _report(arguments, read, neo.solve(problem, init=init, **options))


def multilevel(arguments: Namespace) -> Report:
    """Cluster a large graph quickly, by multilevel NEO-K-Means."""
    outputs.check_outputs(arguments)
    read = inputs.read_input(arguments)
    problem = state(read, arguments.k, *_budgets(arguments, None), arguments.objective)
    if stated := constraints.read_constraints(arguments, problem):
        problem = problem.constrained(**stated)
    return _report(
        arguments, read, neo.multilevel(problem, **given(arguments, "seed", "time_limit"))
    )


def state(read: inputs.Input, k: int, alpha: Any, beta: Any, objective: Any = None) -> neo.Problem:
    """The problem on what was read."""
    if read.is_graph:
        return neo.Problem.from_graph(
            read.data, k, alpha, beta, objective=objective or "normalized_cut"
        )
    if objective is not None:
        raise InputError("--objective applies to graphs only")
    stated = neo.Problem.from_kernel if read.kind == "kernel" else neo.Problem.from_points
    return stated(read.data, k, alpha, beta)


def _add_options(parser: ArgumentParser, kinds: tuple[str, ...]) -> None:
    add_problem(parser, kinds)
    add_seed(parser)
    add_time_limit(parser)
    outputs.add_outputs(parser)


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
        choices=("normalized_cut", "ratio_association"),
        help="for a graph (default: normalized_cut)",
    )
    constraints.add_constraints(parser)


def _budgets(arguments: Namespace, init: neo.Cover | None) -> tuple[Any, Any]:
    """The word "init" lends a budget from the start."""
    budgets = [arguments.alpha, arguments.beta]
    if "init" in budgets and init is None:
        raise InputError("a budget of 'init' is taken from the clusters of solve --init FILE")
    alpha, beta = (init if budget == "init" else budget for budget in budgets)
    return alpha, beta


def _report(arguments: Namespace, read: inputs.Input, result: neo.Result) -> Report:
    problem, cover = result.problem, result.cover

    def data() -> dict[str, Any]:
        return {
            "objective": result.objective,
            "lower_bound": result.lower_bound,
            "gap": result.gap,
            "status": str(result.status),
            "proof": result.proof,
            "checkable_bound": result.checkable_bound,
            "advice": _in_flags(result.advice),
            "constraints": problem.constraints.stated(problem.budgets),
            **{name: getattr(problem, name) for name in ("kind", "n", "k", "alpha", "beta")},
            "seed": arguments.seed,
            "seconds": result.elapsed,
            "notes": [_in_flags(note) for note in result.notes],
            **read.facts(),
            **outputs.cover_facts(cover),
        }

    def draw(axes: Any) -> None:
        if read.is_graph:
            outputs.draw_graph(read.data, cover, axes)
        elif read.kind == "kernel":
            neo.plot.clusters(result, ax=axes)
        else:
            neo.plot.points(read.data.values, cover.matrix, ax=axes)

    text = [read.description, _in_flags(repr(result)), outputs.cover_text(cover)]
    return Report(text, data, outputs.writes(arguments, result, cover, draw, problem.graph))


def _in_flags(text: str) -> str:
    """The advice of a result, for the command line."""
    call = r"solve\(problem\.constrained\((.*?)\)\)"
    text = re.sub(call, lambda found: _as_flags(found[1]), text)
    keywords = r"\b(max_size|max_jaccard|effort|exact)=(?:True)?(?!\d)|(?<=raise )(time_limit)"
    return re.sub(keywords, lambda found: "--" + (found[1] or found[2]).replace("_", "-"), text)


def _as_flags(keywords: str) -> str:
    return "--" + keywords.replace("_", "-").replace("=", " ").replace(", ", " --")
