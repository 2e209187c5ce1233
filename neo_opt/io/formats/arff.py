"""ARFF, dense and sparse, with Mulan's XML. SciPy reads neither sparse rows nor strings."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from xml.etree import ElementTree

from scipy import sparse

from neo_opt.errors import warn
from neo_opt.io import cells, vocabulary
from neo_opt.io.grid import Grid
from neo_opt.io.options import Options
from neo_opt.io.rows import Row
from neo_opt.io.source import Source, listed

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


def read(source: Source) -> Grid:
    kept = [(line, _uncommented(text)) for line, text in source.lines("%") if text]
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
    body = [(line, _unweighted(source, line, text)) for line, text in kept[start + 1 :]]
    if body[0][1].startswith("{"):
        grid = _sparse_grid(source, attributes, body)
    else:
        rows = [Row(line, list(map(_unquoted, _fields(text, len(names))))) for line, text in body]
        grid = Grid.of_rows(source, names, rows, len(names))
    for j, attribute in enumerate(attributes):
        if attribute.values and attribute.is_text:
            for stray in sorted(set(grid.sample(j, None)) - {*attribute.values, "?"})[:1]:
                warn(f"{attribute.name!r} has the value {stray!r}, which it does not declare")
    truth = None if source.options.truth is not None else _truth(source, attributes, kept[0][1])
    return replace(grid, declared=Options("points", truth=truth))


def _uncommented(text: str) -> str:
    """A % outside quotes begins a comment, unless it ends a number, as in 50%."""
    comment = rf"({_QUOTED})|\s*(?:(?<!\d)%|%\s+[^\s,]).*"
    return re.sub(comment, r"\1", text) if "%" in text else text


def _unweighted(source: Source, line: int, text: str) -> str:
    weight = text.endswith("}") and re.search(r"[\s,]+\{\s*([^\s{},]+)\s*\}$", text)
    if weight and cells.number(weight[1]) != 1:
        raise source.error("instance weights are not read; delete them and pass weights=...", line)
    return text[: weight.start()] if weight else text


def _attribute(source: Source, line: int, text: str) -> _Attribute:
    declared = _ATTRIBUTE.fullmatch(text)
    if declared is None:
        raise source.error(f"expected '@attribute NAME TYPE'; found {text[:40]!r}", line)
    name, kind = _unquoted(declared[1]), declared[2]
    if kind.startswith("{"):
        inner = kind[1:].rpartition("}")[0]
        values = _fields(inner) if "," in inner else re.findall(rf"{_QUOTED}|\S+", inner)
        values = list(map(_unquoted, values))
        return _Attribute(name, values, not all(map(cells.is_number, values)))
    return _Attribute(name, None, not kind.lower().startswith(("numeric", "real", "integer")))


def _truth(source: Source, attributes: list[_Attribute], relation: str) -> list[str] | None:
    """The label attributes by the XML or MEKA's ``-C``; failing that, by name, or as the last."""
    names = [attribute.name for attribute in attributes]
    if (declared := _mulan_labels(source)) is not None:
        if unknown := [name for name in declared if name not in names]:
            raise source.error(f"the XML names the label {unknown[0]!r}, which is no attribute")
        return [name for name in names if name in declared]
    if meka := re.search(r"(?<!\w)-[Cc] +(-?[1-9]\d*)", relation):
        return names[: int(meka[1])] if int(meka[1]) > 0 else names[int(meka[1]) :]
    flags = [
        a.name for a in attributes if a.is_binary and vocabulary.means(vocabulary.INDICATOR, a.name)
    ]
    others = [j for j, attribute in enumerate(attributes) if not attribute.is_binary]
    if others and others[-1] + 1 < len(names) and attributes[others[-1]].values is None:
        last = names[others[-1] + 1 :]
    else:
        last = names[-1:] if attributes[-1].values and not attributes[-1].is_binary else []
    source.notes += [f"the truth is {listed(flags or last, 4)}"] * bool(flags or last)
    return flags or last or None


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


def _sparse_grid(source: Source, attributes: list[_Attribute], body: list[tuple[int, str]]) -> Grid:
    """Numbers stay sparse, and only the columns of text are written out."""
    texts: dict[int, list[str]] = {j: [] for j, a in enumerate(attributes) if a.is_text}
    # An omitted nominal value is the first one declared, which need not be 0.
    omitted = {j: a.values[0] for j, a in enumerate(attributes) if a.values and a.values[0] != "0"}
    rows: list[int] = []
    columns: list[int] = []
    values: list[str] = []
    for row, (line, text) in enumerate(body):
        entries = omitted | _entries(source, line, text, len(attributes))
        for j, column in texts.items():
            column.append(entries.pop(j, "0"))
        rows += [row] * len(entries)
        columns += entries
        values += entries.values()
    numbers = cells.numbers(values, comma_is_likely=False)
    matrix = sparse.csc_array((numbers, (rows, columns)), shape=(len(body), len(attributes)))
    stored = [cells.column(texts[j]) if j in texts else None for j in range(len(attributes))]
    names = [attribute.name for attribute in attributes]
    return Grid(source, names, stored, lambda row: body[row][0], matrix=matrix)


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


def _fields(text: str, width: int | None = None) -> list[str]:
    """Cut at commas, or else at tabs, or at blanks too: whichever gives `width` fields."""
    is_quoted = "'" in text or '"' in text
    fields = re.findall(rf"((?:{_QUOTED}|[^,])*),", text + ",") if is_quoted else text.split(",")
    if width is None or len(fields) == width:
        return fields
    cuts = text.split("\t"), re.findall(rf"{_QUOTED}|[^\s,]+", text)
    return next((cut for cut in cuts if len(cut) == width), fields)


def _unquoted(field: str) -> str:
    field = field.strip()
    if len(field) > 1 and field[0] == field[-1] and field[0] in "'\"":
        return re.sub(r"\\(.)", r"\1", field[1:-1])
    return field
