"""Covers from files."""

from __future__ import annotations

import json
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import chain, compress
from typing import Any

from neo_opt import _checks
from neo_opt._types import Labels
from neo_opt.errors import InputError
from neo_opt.io import cells, vocabulary
from neo_opt.io.contents import TABLE_KINDS, read
from neo_opt.io.formats import attributed, cover_lines
from neo_opt.io.formats.detection import ATTRIBUTED, format_of
from neo_opt.io.formats.fields import Dialect
from neo_opt.io.formats.workbook import sheet_rows
from neo_opt.io.options import Column, Options, option
from neo_opt.io.source import File, Source, listed
from neo_opt.io.tables import classes_cover
from neo_opt.model.cover import Cover


def read_cover(
    file: File,
    labels: Iterable[Hashable] | None = None,
    *,
    read_as: str | None = None,
    truth: Column | Sequence[Column] | None = None,
    header: bool | None = None,
    part: str | None = None,
    encoding: str | None = None,
) -> Cover:
    """Read clusters.

    Parameters
    ----------
    file : path or open file
        Text, .xlsx or JSON; a graph file whose nodes have their clusters as an attribute; or a
        table with ground truth.
    labels : sequence, optional
        All the points, such as ``graph.labels``. Members are matched to them by their spelling,
        and rows take their order. By default the points are those that the file names.
    read_as : {"clusters", "circles", "nodes", "column", "matrix"}, optional
        What a line is: a cluster's members; a name and then the members; a node and then its
        clusters; the cluster of the next point; or a point's row of 0 and 1.
    truth : str, int or list of them, optional
        The node attribute, or the columns of a table, that hold the clusters.
    header, part, encoding
        As in `read_graph`.
    """
    if read_as is not None:
        _checks.choice("read_as", read_as, cover_lines.KINDS)
    source = Source.open(file, Options(read_as, header, truth=truth, part=part, encoding=encoding))
    if labels is None:
        return _cover(source, None)
    names = tuple(labels)
    return _matched(source, _cover(source, names), _checks.labels(names, len(names)))


def respelled(cover: Cover, labels: Labels) -> Cover:
    """The cover with each label replaced by the one of `labels` that is spelled alike, if any."""
    known, spelled = set(labels), {_spelling(label): label for label in labels}
    names = [x if x in known else spelled.get(_spelling(x), x) for x in cover.labels]
    return Cover(cover.matrix, names) if len(set(names)) == cover.n else cover


def shift_hint(found: Labels, labels: Labels) -> str:
    """A remark if the two are the same integers but for counting from 0 and from 1."""
    if all(isinstance(x, int) for x in chain(found, labels)):
        for shift in (-1, 1):
            if {x + shift for x in found} == set(labels):  # type: ignore[operator]
                return "; it seems that one counts from 0 and the other from 1"
    return ""


def _spelling(label: Hashable) -> str:
    return unicodedata.normalize("NFC", str(label)).strip()


def _cover(source: Source, labels: Labels | None) -> Cover:
    format = format_of(source)
    if format in ATTRIBUTED:
        return _of_attribute(source, attributed.network(source, format))
    if format == "JSON":
        return _of_json(source)
    if format in ("text", "Excel") and source.options.truth is None:
        text = source.text if format == "text" else ""
        dialect = Dialect.sniff(text[:100_000], ragged=True)
        rows = list(dialect.rows(source, text)) if format == "text" else sheet_rows(source)
        if (cover := cover_lines.cover(source, rows, text[:200], labels)) is not None:
            return cover
    table = read(
        replace(source, options=replace(source.options, read_as=None)), TABLE_KINDS
    ).table()
    if table.truth is not None:
        return table.truth
    try:
        return Cover(table.values, table.labels)
    except InputError:
        raise source.error(
            f"the table states no clusters; name them with {option('truth')}"
        ) from None


def _of_attribute(source: Source, graph: Any) -> Cover:
    names = list(dict.fromkeys(name for _, data in graph.nodes(data=True) for name in data))
    name = source.options.truth
    if name is None:
        patterns = ("clusters", vocabulary.TRUTH, "value|club")
        # A "label" is more often a node's name than its class.
        shared = [n for n in names if n != "label" or _is_shared(graph, n)]
        name = next((n for p in patterns for n in shared if vocabulary.means(p, n)), None)
    if name not in names:
        raise source.error(
            f"name the node attribute that holds the clusters with {option('truth')}; "
            f"there are {listed(names) or 'none'}"
        )
    values = [value for _, value in graph.nodes(data=name, default="")]
    texts = ["|".join(map(str, v)) if isinstance(v, list | tuple) else str(v) for v in values]
    return classes_cover(texts, tuple(graph))


def _is_shared(graph: Any, attribute: str) -> bool:
    return 2 * len({str(value) for _, value in graph.nodes(data=attribute)}) <= len(graph)


def _of_json(source: Source) -> Cover:
    """A list of clusters, alone or under "clusters"; or an object of clusters, or of nodes."""
    try:
        found = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(f"the JSON is truncated or wrong: {error.msg}", error.lineno) from None
    labels = None
    if isinstance(found, dict) and (keys := {"clusters", "communities"} & found.keys()):
        found, labels = found[min(keys)], found.get("labels")
    with source.parsing("a cover"):
        if isinstance(found, dict):
            is_listed = all(isinstance(value, list) for value in found.values())
            if source.options.read_as == "nodes" or not is_listed:
                return Cover.from_dict(
                    dict(zip(cells.labels(list(found)), found.values(), strict=True))
                )
            found = list(found.values())
        if not all(isinstance(cluster, list) for cluster in found):
            raise source.error("expected a list of clusters, each a list of labels")
        clusters = [_hashable(cluster) for cluster in found]
        return Cover.from_clusters(clusters, labels and _hashable(labels))


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _matched(source: Source, cover: Cover, labels: Labels) -> Cover:
    cover, known = respelled(cover, labels), set(labels)
    if strangers := [x for x in compress(cover.labels, cover.counts) if x not in known]:
        raise source.error(
            f"{len(strangers):,} member(s) are not among the labels ({listed(labels[:4], 3)}): "
            f"{listed(strangers, 3)}{shift_hint(cover.labels, labels)}"
        )
    return cover.reindex(labels)
