"""Covers as lines of text, and the rule that tells what a line is."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain

import numpy as np

from neo_opt._types import Labels
from neo_opt.errors import warn
from neo_opt.io import cells, vocabulary
from neo_opt.io.formats.fields import Row
from neo_opt.io.guessing import ambiguous
from neo_opt.io.source import Source
from neo_opt.io.tables import classes_cover
from neo_opt.model.cover import Cover, memberships

KINDS = ("clusters", "circles", "nodes", "column", "matrix")

MARK = "# a cluster a line"
"""A first line that settles the matter."""

FORMULA = r"'*[=+\-@]"
"""How text begins that a spreadsheet would run, and that is therefore written after a '."""

_NODE = rf"{vocabulary.NAME}|node|vertex|point|member|user(id)?"
_NUMBERED_CLUSTER = rf"({vocabulary.CLUSTER}|c|com|comm|cmty)\d+"


def cover(source: Source, rows: Sequence[Row], opening: str, labels: Labels | None) -> Cover | None:
    """The cover in these rows; None if they are a table, of indicators or with a ground truth."""
    kind = source.options.read_as or _stated_kind(source, opening)
    if kind in ("clusters", "circles"):
        names, body = None, rows[bool(source.options.header) :]
    else:
        names, body = _header(source, rows)
    if not body:
        raise source.error("the file holds no clusters")
    if kind == "matrix" or (kind is None and _is_table(names, body)):
        return None
    if names is not None and len(names) > 1:
        lines = _under_header(source, names, body)
        by_cluster = vocabulary.first("members|nodes", names) == 1
        kind = kind or ("circles" if by_cluster else "nodes")
    else:
        lines = [list(filter(None, row.fields)) for row in body]
        kind = kind or guess(lines, is_lfr=re.search(r"(?m)^\d+\t\d+ ", opening) is not None)
    if kind is None:
        raise ambiguous(source, "a list of so few and short lines", "clusters", "nodes")
    if kind == "column":
        return _of_column(source, body, labels)
    if kind == "nodes":
        is_open = names is None and source.options.header is None
        return _of_nodes(lines[is_open and _begins_with_words(lines) :])
    if names is not None:
        lines = [[line[0], *" ".join(line[1:]).split()] for line in lines]
    return _of_clusters([line[kind == "circles" :] for line in lines])


def guess(lines: Sequence[Sequence[str]], *, is_lfr: bool = False) -> str | None:
    """What lines without a header are. There are many more nodes than clusters."""
    firsts, width = [line[0] for line in lines], max(map(len, lines))
    others = set(chain.from_iterable(line[1:] for line in lines))
    is_distinct = len(set(firsts)) == len(lines)
    if width == 1:
        return "clusters" if is_distinct else "column"
    if is_distinct and all(map(_names_cluster, firsts)) and not any(map(_names_cluster, others)):
        return "circles"
    if is_lfr and is_distinct:
        return "nodes"
    if width == 2:
        if 2 * len(others) <= len(lines) or len(others) < len(set(firsts)) * 0.7:
            return "nodes"
        return "clusters" if is_distinct and len(others) == len(lines) else None
    if not is_distinct or len(others) > len(lines):
        return "clusters"
    return "nodes" if 2 * len(others) <= len(lines) else None


def _stated_kind(source: Source, opening: str) -> str | None:
    if opening.startswith(MARK) or "cmty" in source.path.name.lower().split("."):
        return "clusters"
    return "circles" if source.suffix == ".circles" else None


def _names_cluster(cell: str) -> bool:
    return cell.endswith(":") or vocabulary.means(_NUMBERED_CLUSTER, cell)


def _header(source: Source, rows: Sequence[Row]) -> tuple[list[str] | None, Sequence[Row]]:
    """The header, which a title may precede, and the rows under it."""
    if source.options.header is not None:
        return (rows[0].fields, rows[1:]) if source.options.header and rows else (None, rows)
    if rows and not rows[0].fields[0] and all(rows[0].fields[1:]):  # as pandas writes it
        return rows[0].fields, rows[1:]
    for i, row in enumerate(rows[:6]):
        below = [cell for other in rows[i + 1 : i + 50] for cell in other.fields if cell]
        names = [cell for cell in row.fields if cell]
        if not all(map(cells.is_word, names)):
            continue
        is_known = vocabulary.first(vocabulary.TRUTH, names) is not None
        if is_known and (vocabulary.first(_NODE + "|members|nodes", row.fields) is not None):
            return row.fields, rows[i + 1 :]
        is_over_numbers = below and not any(map(cells.is_word, below))
        if (is_over_numbers or (is_known and len(names) <= 2)) and not set(names) & set(below):
            is_title = len(names) != max(
                map(len, (r.fields for r in rows[i + 1 : i + 50])), default=0
            )
            if is_over_numbers or not is_title:
                return None if is_title else row.fields, rows[i + 1 :]
    return None, rows


def _begins_with_words(lines: Sequence[Sequence[str]]) -> bool:
    """Whether the first pair names a node and a cluster of their own, which no other pair does."""
    sizes = Counter(chain.from_iterable(line[1:] for line in lines))
    alone = [name for name, size in sizes.items() if size == 1]
    is_header = len(lines) >= 10 and len(alone) == 1 and alone == lines[0][1:]
    if is_header := is_header and all(map(cells.is_word, lines[0])):
        warn(f"{tuple(lines[0])!r} was taken for a header; if it is none, pass header=False")
    return is_header


def _is_table(names: list[str] | None, body: Sequence[Row]) -> bool:
    """Rows of one width that hold fractions, or that are 0 and 1 with repeats."""
    width, sample = len(body[0].fields), [row.fields for row in body[:200]]
    if width < 2 or any(len(fields) != width for fields in sample):
        return False
    flags = {"0", "1", "0.0", "1.0", "true", "false"}
    is_binary = [all(fields[j].lower() in flags for fields in sample) for j in range(width)]
    if (
        width > 2
        and all(is_binary[1:])
        and (names is None or vocabulary.first(vocabulary.CLUSTER, names) is None)
    ):
        return True
    if all(is_binary) and len(sample) > 2:
        return True
    has_fractions = any(re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", x) for x in chain(*sample))
    is_named = (
        vocabulary.first(_NODE, names) is not None
        and vocabulary.first(vocabulary.TRUTH, names) is not None
    )
    return has_fractions and not is_named


def _under_header(source: Source, names: list[str], body: Sequence[Row]) -> list[list[str]]:
    """The node and then the clusters of each row, from the columns so named."""
    named = [j for j, name in enumerate(names) if name]
    clusters = [
        j for j in named if vocabulary.means(rf"{vocabulary.TRUTH}|{_NUMBERED_CLUSTER}", names[j])
    ]
    if vocabulary.first("members|nodes", names) == 1:
        return [row.fields for row in body]
    free = [j for j in range(len(names)) if j not in clusters]
    nodes = [j for j in free if j in named and vocabulary.means(_NODE, names[j])]
    node = (nodes or free or [0])[0]
    clusters = clusters or [j for j in range(len(names)) if j != node]
    lines = []
    for line, fields in body:
        if len(fields) <= node or not fields[node]:
            raise source.error("the node is missing", line)
        surplus = fields[len(names) :] if clusters[-1] == len(names) - 1 else []
        lines.append([fields[node], *(fields[j] for j in clusters if j < len(fields)), *surplus])
    return lines


def _of_clusters(lines: Sequence[Sequence[str]]) -> Cover:
    members = np.array(list(chain.from_iterable(lines)), dtype=object)
    if not len(members):
        return Cover(np.zeros((0, len(lines))))
    (rows,), labels = cells.numbered([members])
    columns = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    return Cover(memberships(rows, columns, (len(labels), len(lines))), labels)


def _of_nodes(lines: Sequence[Sequence[str]]) -> Cover:
    nodes = [re.sub(f"^'(?={FORMULA})", "", line[0]) for line in lines]
    (rows,), labels = cells.numbered([np.array(nodes, dtype=object)])
    classes: list[list[str]] = [[] for _ in labels]
    for row, line in zip(rows.tolist(), lines, strict=True):
        classes[row] += line[1:]
    return classes_cover(["|".join(named) for named in classes], labels)


def _of_column(source: Source, body: Sequence[Row], labels: Labels | None) -> Cover:
    if labels is not None and len(labels) != len(body):
        raise source.error(f"there are {len(body):,} lines for {len(labels):,} points")
    classes = ["|".join(row.fields) for row in body]
    return classes_cover(classes, range(len(body)) if labels is None else labels)
