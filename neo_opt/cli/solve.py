"""``neo-opt solve`` and ``neo-opt multilevel``."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from typing import Any

import neo_opt as neo
from neo_opt.cli import inputs, outputs, problems
from neo_opt.cli.command import Commands, Report, add_seed, add_time_limit, command, given
from neo_opt.errors import InputError
from neo_opt.io.options import COVER_KINDS, GRAPH_KINDS, TABLE_KINDS


def add(commands: Commands) -> None:
    parser = command(commands, "solve", solve)
    _add_options(parser, GRAPH_KINDS + TABLE_KINDS)
    option = parser.add_argument
    option("--exact", action="store_true", help="search until the optimum is proven")
    option("--tol", type=float, help="the gap that counts as closed (default: 1e-6)")
    option("--effort", type=float, help="the amount of work (default: 1)")
    option("--init", metavar="FILE", help="start from these clusters, or from a saved result")
    option("--init-as", choices=COVER_KINDS, help="what a line of that file is")
    _add_options(command(commands, "multilevel", multilevel), GRAPH_KINDS)


def solve(arguments: Namespace) -> Report:
    """Cluster a graph or points, and bound the distance from the optimum."""
    outputs.check_outputs(arguments)
    read = inputs.read_input(arguments)
    init, saved = None, None
    if arguments.init is not None:
        init, saved = inputs.read_start(
            arguments.init, read.data.labels, read_as=arguments.init_as, flag="--init-as"
        )
    alpha, beta = _budgets(arguments, init)
    problem = problems.unconstrained(read, arguments.k, alpha, beta, arguments.objective)
    options = given(arguments, "seed", "effort", "time_limit", "exact", "tol")
    stated = problems.read_constraints(arguments, read, problem)
    # Alone, --max-size and --max-jaccard are arguments of solve, which bind only its search.
    if stated.keys() <= {"max_size", "max_jaccard"} and arguments.max_members is None:
        options |= stated
    else:
        problem = problem.constrained(**stated)
    if hasattr(saved, "round"):  # a relaxation, of whose own model solve must know
        init = saved
    return _report(arguments, read, neo.solve(problem, init=init, **options))


def multilevel(arguments: Namespace) -> Report:
    """Cluster a large graph quickly, by multilevel NEO-K-Means."""
    outputs.check_outputs(arguments)
    read = inputs.read_input(arguments)
    problem = problems.constrained(arguments, read, *_budgets(arguments, None))
    options = given(arguments, "seed", "time_limit")
    return _report(arguments, read, neo.multilevel(problem, **options))


def _add_options(parser: ArgumentParser, kinds: tuple[str, ...]) -> None:
    problems.add_problem(parser, kinds)
    add_seed(parser)
    add_time_limit(parser)
    outputs.add_outputs(parser)


def _budgets(arguments: Namespace, init: neo.Cover | None) -> tuple[Any, Any]:
    """α and β, where the word "init" stands for that of the starting clusters."""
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

    text = [read.text(), _in_flags(repr(result)), outputs.cover_text(cover, problem.graph)]
    return Report(text, data, outputs.writes(arguments, result, cover, draw, problem.graph))


def _in_flags(text: str) -> str:
    """The advice of a result, for the command line."""
    call = r"solve\(problem\.constrained\(((?:[^()]|\([^()]*\))*)\)\)"
    text = re.sub(call, lambda found: _as_flags(found[1]), text)
    keywords = r"\b(max_size|max_jaccard|effort|exact)=(?:True)?(?!\d)|(?<=raise )(time_limit)"
    return re.sub(keywords, lambda found: "--" + (found[1] or found[2]).replace("_", "-"), text)


def _as_flags(keywords: str) -> str:
    keywords = re.sub(r"\((\d+), (\d+)\)", r"\1 \2", keywords)  # a range of memberships
    return "--" + keywords.replace("_", "-").replace("=", " ").replace(", ", " --")
