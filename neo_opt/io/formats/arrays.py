"""Matrix Market, MATLAB and NumPy files."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from neo_opt.io import cells, vocabulary
from neo_opt.io.grid import Grid
from neo_opt.io.options import as_columns
from neo_opt.io.rows import Dialect
from neo_opt.io.source import MAX_BYTES, Source, listed
from neo_opt.model.cover import Cover

_DATA = r"a|x|adj(acency)?(matrix)?|network|graph|data|fea(tures)?|points|problema"
_TRUTH = rf"{vocabulary.TRUTH}|y|gnd|groundc"
_BANNER = (
    rb"(?i)\s*%+\s*MatrixMarket +matrix +(coordinate|array) +(real|double|integer|pattern)"
    rb" +(general|symmetric|hermitian|skew)"
)


def matrix_market(source: Source) -> Grid:
    """The matrix, with repeated entries kept apart.

    SciPy's reader ends a number at any letter that it does not know, and pads a short file.
    """
    data = source.utf8
    if not (banner := re.match(_BANNER, data.replace(b"unsigned-", b"", 1)[:999])):
        raise source.error("expected the Matrix Market banner of a real matrix", 1)
    layout, field, symmetry = (word.decode().lower() for word in banner.groups())
    line, start, (n, d, *stated) = _size_line(source, 2 + (layout == "coordinate"))
    source.limit(max(n, d), "rows or columns", line=line)
    is_skew, is_general = symmetry == "skew", symmetry == "general"
    if not is_general and n != d:
        raise source.error("a symmetric matrix must be square", line)
    m = stated[0] if stated else n * d if is_general else n * (n + 1) // 2 - n * is_skew
    row = re.compile(rb"(?m)^[ \t]*[^%\s].*").search(data, start)
    width = max(len(row[0].split()) if row else 0, 2 * len(stated) + (field != "pattern"))
    grid = Grid(source, None, *Dialect().columns(source, data, start, width))
    if grid.height != m or not m or width > 1 + 3 * len(stated):
        raise source.miscounted(m, "entries", f"{grid.height:,} lines of {width} fields", line)
    if width > 2 * len(stated) + (field != "pattern"):
        source.notes.append(f"column {width}, which the banner does not state, is left out")
    values = np.ones(m) if field == "pattern" else grid.numbers(2 * len(stated))
    if field == "integer" and (values % 1).any():
        raise grid.error(int((values % 1).argmax()), "the banner allows no fractions")
    if stated:
        rows, columns = grid.positions(0, n), grid.positions(1, d)
    else:
        columns, rows = np.divmod(np.arange(m), n) if is_general else np.triu_indices(n, is_skew)
    if not is_general:
        off = rows != columns
        values = np.concatenate([values, values[off] * (-1 if is_skew else 1)])
        rows, columns = np.concatenate([[rows, columns], [columns[off], rows[off]]], axis=1)
    matrix = sparse.coo_array((values, (rows, columns)), shape=(n, d))
    return Grid.of_array(source, matrix if stated else matrix.toarray(), first=1)


def npy(source: Source) -> Grid:
    with source.parsing("a NumPy array"):
        array = np.load(io.BytesIO(source.data), allow_pickle=False)
    if array.dtype.kind == "U" and array.ndim in (1, 2) and array.size:
        return Grid(source, None, [cells.column(x) for x in np.atleast_2d(array.T).tolist()])
    return _grid(source, array)


def npz(source: Source) -> Grid:
    with source.parsing("NumPy arrays"), np.load(io.BytesIO(source.data)) as saved:
        if {"format", "shape", "data"} <= set(saved):
            source.limit(int(saved["shape"].max()), "rows or columns")
            return _grid(source, sparse.load_npz(io.BytesIO(source.data)))
        return _chosen(source, dict(saved))


def mat(source: Source) -> Grid:
    """One of the variables, or of the fields of a structure such as SuiteSparse's ``Problem``."""
    from scipy.io import loadmat, whosmat

    if source.data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise source.error("MATLAB's format 7.3 is not supported; save the file with '-v7'")
    with source.parsing("a MATLAB file (it may be truncated)"):
        for _, shape, kind in whosmat(io.BytesIO(source.data)):
            source.limit(max(shape, default=0), "rows or columns")
            if kind != "sparse":
                source.limit(int(np.prod(shape, dtype=float)), "entries", MAX_BYTES // 8)
        saved = loadmat(io.BytesIO(source.data), spmatrix=False)
    variables = {name: value for name, value in saved.items() if not name.startswith("__")}
    for name, value in list(variables.items()):
        if value.dtype.names and value.size == 1:
            variables |= {f"{name}.{field}": value[field].item() for field in value.dtype.names}
    return _chosen(source, variables)


def _size_line(source: Source, count: int) -> tuple[int, int, list[int]]:
    """Its number, the place where it ends, and its sizes. Network Repository comments it out."""
    data, sizes = source.utf8, rb"[ \t]+".join([rb"(\d{1,30})"] * count) + rb"[ \t\r]*(?:\n|\Z)"
    comments = re.match(rb"(?:\s*%.*\n?)*+\s*", data)
    top = comments.end() if comments else 0
    found = re.compile(sizes).match(data, top)
    if hidden := re.search(rb"%[ \t]*" + sizes + rb"\s*\Z", data[:top]):
        lines = data.rstrip().count(b"\n", top) + 1
        if not found or (int(hidden[count]) == lines and int(found[count]) != lines - 1):
            source.notes.append("a comment is the size line")
            found = hidden
    line = data.count(b"\n", 0, found.start() if found else top) + 1
    if not found:
        raise source.error(f"expected the size line, of {count} whole numbers", line)
    return line, found.end(), list(map(int, found.groups()))


def _chosen(source: Source, variables: dict[str, Any]) -> Grid:
    """The matrix among a file's variables, and the ground truth of its rows, if any."""
    numeric = {name: x for name, x in variables.items() if _holds_numbers(x) and x.ndim in (1, 2)}
    truth = next((str(x) for x in as_columns(source.options.truth) if not str(x).isdecimal()), None)
    if truth is not None and truth not in variables:
        raise source.error(f"no variable is called {truth!r}; there are {listed(variables)}")
    others = [name for name, x in numeric.items() if name != truth and max(x.shape) > 1]
    likely = (
        [name for name in others if vocabulary.means(_DATA, name)]
        or [name for name in others if not vocabulary.means(_TRUTH, name)]
        or others
        or [name for name in numeric if name == truth]
    )
    grid = _grid(source, variables[part := source.part("variables", variables, likely)])
    if source.options.part is None and len(others) > 1:
        source.notes.append(f"the variable {part!r} is the data")
    if source.options.truth is None:
        named = (name for name in others if name != part and vocabulary.means(_TRUTH, name))
        truth = next((name for name in named if grid.height in numeric[name].shape), None)
        source.notes += [f"{truth!r} is the truth"] * (truth is not None)
    cover = None if truth is None else _cover(source, variables[truth], grid.height)
    return replace(grid, truth=cover)


def _cover(source: Source, truth: Any, n: int) -> Cover | None:
    """A vector of classes, or a matrix of indicators either way round, as 0/1 or ±1."""
    truth = np.atleast_2d(truth.toarray() if sparse.issparse(truth) else truth)
    truth = truth if len(truth) == n else truth.T
    if truth.shape == (n, 1) and (truth.dtype.kind != "f" or (truth % 1 == 0).all()):
        classes = np.unique(truth.ravel(), return_inverse=True)[1]
        return Cover.from_dict(dict(enumerate(classes.tolist())))
    if len(truth) == n and np.isin(truth, (-1, 0, 1)).all():
        return Cover(truth == 1)
    if source.options.truth is not None:
        raise source.error(f"the truth must be {n:,} classes, or {n:,} rows of 0 and 1")
    return None


def _holds_numbers(value: Any) -> bool:
    return hasattr(value, "dtype") and value.dtype.kind in "biufc"


def _grid(source: Source, matrix: Any) -> Grid:
    """A real matrix. A vector becomes a column."""
    if not _holds_numbers(matrix):
        raise source.error("the array does not hold numbers")
    if matrix.dtype.kind == "c" or matrix.ndim not in (1, 2) or 0 in matrix.shape:
        raise source.error(f"expected a real matrix; found {matrix.dtype} of shape {matrix.shape}")
    if hasattr(matrix, "check_format"):  # SciPy trusts indices, and would crash on wrong ones
        with source.parsing("a sparse matrix"):
            matrix.check_format(full_check=True)
    matrix = matrix.astype(
        {"f": float, "u": np.uint64}.get(matrix.dtype.kind, np.int64), copy=False
    )
    return Grid.of_array(source, matrix.reshape(-1, 1) if matrix.ndim == 1 else matrix)
