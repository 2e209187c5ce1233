"""What the user may say about a file, in place of the rules that guess it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TypeAlias

Column: TypeAlias = str | int
"""A column's name, or its number counted from 1."""

GRAPH_KINDS = ("edges", "adjacency", "metis", "sif")
TABLE_KINDS = ("points", "triples", "kernel")
COVER_KINDS = ("clusters", "circles", "nodes", "column", "matrix")


@dataclass(frozen=True)
class Options:
    """The keyword arguments of the readers. None leaves a thing to the rules."""

    read_as: str | None = None
    header: bool | None = None
    weight: Column | None = None
    names: Column | None = None
    truth: Column | Sequence[Column] | None = None
    ignore: Column | Sequence[Column] = ()
    part: str | None = None
    encoding: str | None = None
    ends: Sequence[Column] | None = None


def as_columns(given: Column | Sequence[Column] | None) -> Sequence[Column]:
    if given is None or given is False:
        return ()
    return given if isinstance(given, Collection) and not isinstance(given, str) else [given]


def option(name: str, value: str = "...") -> str:
    """An option as a message names it: for Python and for the command line."""
    spelled = value if value == "..." else repr(value)
    return f"{name}={spelled} (--{name.replace('_', '-')} {value})"
