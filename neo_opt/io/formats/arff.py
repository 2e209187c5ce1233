"""ARFF, dense and sparse, with Mulan's XML. SciPy reads neither sparse rows nor strings."""

from __future__ import annotations

import re
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
from scipy import sparse

from neo_opt.io import cells, vocabulary
from neo_opt.io.formats.fields import Row
from neo_opt.io.formats.layout import Layout
from neo_opt.io.grid import Grid
from neo_opt.io.source import Source
from neo_opt.io.tables import Table, as_columns, table

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S.*)")


@dataclass(frozen=True)
class _Attribute:
    name: str
    values: list[str] | None  # of a nominal attribute
    is_text: bool

    @property
    def is_binary(self) -> bool:
        return self.values is not None and sorted(self.values) == ["0", "1"]


def read_arff(source: Source) -> Table:
    lines = enumerate(map(str.strip, source.text.split("\n")), 1)
    kept = [(line, text) for line, text in lines if text and not text.startswith("%")]
    start = next((i for i, (_, text) in enumerate(kept) if text.lower().startswith("@data")), None)
    if start is None or start + 1 == len(kept):
        last = kept[-1][0] if kept else None
        raise source.error("there are no rows after @data; the file may be truncated", last)
    attributes = [
        _attribute(source, line, text)
        for line, text in kept[:start]
        if not text.lower().startswith("@relation")
    ]
    if not attributes:
        raise source.error("there is no @attribute before @data", kept[start][0])
    names = [attribute.name for attribute in attributes]
    truth = None if source.options.truth is not None else _truth(source, attributes, kept[0][1])
    body = kept[start + 1 :]
    if body[0][1].startswith("{"):
        return _sparse_table(source, attributes, body, truth)
    rows = [Row(line, [_unquoted(field) for field in _fields(text)]) for line, text in body]
    return table(Layout(0, names, len(names)).grid(source, rows), truth)


def _attribute(source: Source, line: int, text: str) -> _Attribute:
    declared = _ATTRIBUTE.fullmatch(text)
    if declared is None:
        raise source.error(f"expected '@attribute NAME TYPE'; found {text[:40]!r}", line)
    name, kind = _unquoted(declared[1]), declared[2]
    if kind.startswith("{"):
        values = [_unquoted(value) for value in _fields(kind[1:].rpartition("}")[0])]
        return _Attribute(name, values, not all(map(cells.is_number, values)))
    return _Attribute(name, None, not kind.lower().startswith(("numeric", "real", "integer")))


def _truth(source: Source, attributes: list[_Attribute], relation: str) -> list[str] | None:
    """The label attributes by the XML; failing that, by name, by MEKA's ``-C``, or as the last."""
    names = [attribute.name for attribute in attributes]
    if (declared := _mulan_labels(source)) is not None:
        if strangers := [name for name in declared if name not in names]:
            raise source.error(f"the XML names the label {strangers[0]!r}, which is no attribute")
        return [name for name in names if name in declared]
    if any(a.is_binary and vocabulary.means(vocabulary.INDICATOR, a.name) for a in attributes):
        return None
    if meka := re.search(r"-C (-?\d+)", relation):
        return names[: int(meka[1])] if int(meka[1]) > 0 else names[int(meka[1]) :]
    others = [j for j, attribute in enumerate(attributes) if not attribute.is_binary]
    if others and others[-1] + 1 < len(names) and attributes[others[-1]].values is None:
        return names[others[-1] + 1 :]
    return names[-1:] if attributes[-1].values and not attributes[-1].is_binary else None


def _mulan_labels(source: Source) -> set[str] | None:
    """The names in data.xml, beside data.arff, data-train.arff or data-test.arff."""
    stem = source.path.stem
    for base in (stem, re.sub(r"(?i)[-_.](train|test)\w*$", "", stem)):
        for name in (f"{base}.xml", f"{base}.XML"):
            beside = source.path.with_name(name)
            if name in source.companions or beside.is_file():
                with source.parsing(f"ARFF with the labels of {name}"):
                    root = ElementTree.fromstring(
                        source.companions.get(name) or beside.read_bytes()
                    )
                return {tag.attrib["name"] for tag in root.iter() if "name" in tag.attrib}
    return None


def _sparse_table(
    source: Source,
    attributes: list[_Attribute],
    body: list[tuple[int, str]],
    truth: list[str] | None,
) -> Table:
    """Features stay sparse. Only the columns that may have another role are written out."""
    options, lines = source.options, [line for line, _ in body]
    asked = [truth, options.truth, options.names, options.ignore]
    named = {column for columns in asked for column in as_columns(columns)}
    if any(not isinstance(column, str) for column in named):
        raise source.error("the columns of sparse ARFF must be given by name")
    by_name = vocabulary.INDICATOR if truth is None and options.truth is None else "(?!)"
    aside = {
        j: np.full(len(body), a.values[0] if a.values else "0", dtype=object)
        for j, a in enumerate(attributes)
        if a.is_text or a.name in named or (a.values and vocabulary.means(by_name, a.name))
    }
    # An omitted nominal value is the first one declared, which need not be 0.
    omitted = {j: a.values[0] for j, a in enumerate(attributes) if a.values and j not in aside}
    omitted = {j: value for j, value in omitted.items() if value != "0"}
    rows, columns, values = [], [], []
    for row, (line, text) in enumerate(body):
        for j, cell in (omitted | _entries(source, line, text, len(attributes))).items():
            if j in aside:
                aside[j][row] = cell
            else:
                rows.append(row)
                columns.append(j)
                values.append(cell)
    numbers = cells.numbers(values, comma_is_likely=False)
    if not np.isfinite(numbers).all():
        bad = int(np.argmin(np.isfinite(numbers)))
        raise source.error(
            f"row {rows[bad] + 1}, column {attributes[columns[bad]].name!r} has {values[bad]!r}, "
            "which is not a finite number; fill it in",
            lines[rows[bad]],
        )
    matrix = sparse.csr_array((numbers, (rows, columns)), shape=(len(body), len(attributes)))
    kept = [j for j in range(len(attributes)) if j not in aside]
    features = Table(matrix[:, kept], range(len(body)), tuple(attributes[j].name for j in kept))
    if not aside:
        return features
    names = [attributes[j].name for j in aside]
    grid = Grid.of_text(source, names, np.column_stack(list(aside.values())), lines)
    return table(grid, truth, features)


def _entries(source: Source, line: int, text: str, width: int) -> dict[int, str]:
    if not (text.startswith("{") and text.endswith("}")):
        raise source.error("a sparse row must be within { }; the file may be truncated", line)
    entries = {}
    for field in filter(str.strip, _fields(text[1:-1])):
        entry = re.fullmatch(r"\s*(\d{1,18})\s+(\S.*)", field)
        if entry is None or int(entry[1]) >= width:
            raise source.error(
                f"expected an attribute from 0 to {width - 1} and its value; found {field!r}", line
            )
        entries[int(entry[1])] = _unquoted(entry[2])
    return entries


def _fields(text: str) -> list[str]:
    if "'" not in text and '"' not in text:
        return text.split("," if "," in text or "\t" not in text else "\t")
    return re.findall(rf"((?:{_QUOTED}|[^,])*),", text + ",")


def _unquoted(field: str) -> str:
    field = field.strip()
    if len(field) > 1 and field[0] == field[-1] and field[0] in "'\"":
        return re.sub(r"\\(.)", r"\1", field[1:-1])
    return field
