"""Pairs of points that must or cannot link, from a file.

Bare lines such as ``ML 3 7`` and ``CL 3 9`` count rows from 0. A table names points by their
labels: in three columns with the kind of link first or last, or in two with a point's class.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from itertools import combinations, pairwise
from typing import TypeAlias

from neo_opt._types import Labels
from neo_opt.io.options import Options
from neo_opt.io.rows import BLANKS, Dialect, Row
from neo_opt.io.source import File, Source

Links: TypeAlias = dict[str, list[tuple[Hashable, Hashable]]]
Lookup: TypeAlias = Callable[[Row, str], Hashable]

_KINDS = {
    **dict.fromkeys(("ml", "must", "must_link", "must-link"), "must_link"),
    **dict.fromkeys(("cl", "cannot", "cannot_link", "cannot-link"), "cannot_link"),
}


def read_links(file: File, labels: Labels) -> Links:
    """The arguments ``must_link`` and ``cannot_link`` of `Problem.constrained`."""
    source = Source.open(file, Options())
    dialect = Dialect.sniff(source.text[:100_000])
    rows, spelled = list(dialect.rows(source, source.text)), {str(x): x for x in labels}

    def by_label(row: Row, field: str) -> Hashable:
        if field not in spelled:
            raise source.error(f"no point has the label {field!r}", row.line)
        return spelled[field]

    def by_number(row: Row, field: str) -> Hashable:
        if int(field) >= len(labels):
            message = f"there is no row {field}; rows count from 0 to {len(labels) - 1}"
            raise source.error(message, row.line)
        return labels[int(field)]

    if len(rows) > 1 and all(len(x) == 2 and x[0].lower() not in _KINDS for _, x in rows):
        return _of_classes(rows[rows[0].fields[0] not in spelled :], by_label)
    has_header = len(rows) > 1 and not any(
        x.lower() in _KINDS or x.isdecimal() for x in rows[0].fields
    )
    is_bare = not has_header and dialect.separator in (BLANKS, "\t") and source.suffix != ".tsv"
    pairs = [_pair(source, row) for row in rows[has_header:]]
    is_numbered = is_bare and all(i.isdecimal() and j.isdecimal() for _, _, i, j in pairs)
    point = by_number if is_numbered else by_label
    links: Links = {"must_link": [], "cannot_link": []}
    for row, kind, i, j in pairs:
        links[kind].append((point(row, i), point(row, j)))
    return links


def _pair(source: Source, row: Row) -> tuple[Row, str, str, str]:
    match row.fields:
        case [kind, i, j] if kind.lower() in _KINDS:
            return row, _KINDS[kind.lower()], i, j
        case [i, j, kind] if kind.lower() in _KINDS:
            return row, _KINDS[kind.lower()], i, j
    raise source.error(f"expected ML or CL and two points; got {' '.join(row.fields)!r}", row.line)


def _of_classes(rows: list[Row], point: Lookup) -> Links:
    """Points of one class must link, so one of them can stand for it in the pairs that cannot."""
    classes: dict[str, list[Hashable]] = {}
    for row in rows:
        if row.fields[1]:
            classes.setdefault(row.fields[1], []).append(point(row, row.fields[0]))
    return {
        "must_link": [pair for members in classes.values() for pair in pairwise(members)],
        "cannot_link": list(combinations([members[0] for members in classes.values()], 2)),
    }
