"""What a subcommand is: a function from its arguments to a `Report`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

Commands: TypeAlias = Any
"""What `ArgumentParser.add_subparsers` returns."""


@dataclass(frozen=True)
class Report:
    """The outcome of a subcommand.

    Attributes
    ----------
    text : list of str
        The paragraphs that are printed.
    data : callable
        Gives the object that ``--json`` prints in their place.
    writes : list of callables
        Each writes one file.
    failure : str or None
        Printed as an error after the rest.
    """

    text: Sequence[str]
    data: Callable[[], dict[str, Any]]
    writes: Sequence[Callable[[], None]] = ()
    failure: str | None = None


def command(commands: Commands, name: str, run: Callable[[Namespace], Report]) -> ArgumentParser:
    """Add a subcommand, which the docstring of `run` describes."""
    summary = (run.__doc__ or "").partition("\n")[0]
    parser = commands.add_parser(name, help=summary, description=run.__doc__, allow_abbrev=False)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.set_defaults(run=run)
    return parser


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="the random seed (default: 0)")


def add_time_limit(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="stop with the best answer so far"
    )


def number_or_word(text: str) -> int | float | str:
    """A budget or a threshold. The function that takes it knows which words are legal."""
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            pass
    return text


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named options that have a value, so that the others keep their defaults."""
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}
