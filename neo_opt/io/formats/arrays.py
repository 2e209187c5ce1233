"""Matrix Market, MATLAB and NumPy files."""

from __future__ import annotations

import io
import re
from typing import Any

import numpy as np
from scipy import sparse

from neo_opt.io import vocabulary
from neo_opt.io.options import option
from neo_opt.io.source import MAX_BYTES, Source, listed

_DATA = r"a|x|adj(acency)?(matrix)?|network|graph|data|fea(tures)?|points|problema"
_TRUTH = rf"{vocabulary.TRUTH}|y|gnd|groundc"


def matrix_market(source: Source) -> Any:
    """The matrix, with repeated entries kept apart."""
    from scipy.io import mmread

    # Network Repository writes a single % before the banner.
    data = re.sub(rb"^\s*%+\s*MatrixMarket", b"%%MatrixMarket", source.utf8.rstrip() + b"\n")
    sizes = re.search(rb"(?m)^[ \t]*(\d+)[ \t]+(\d+)(?:[ \t]+(\d+))?", data)
    if sizes is None:
        raise source.error("the line that gives the size of the matrix is missing")
    line, rows, columns = data.count(b"\n", 0, sizes.start()) + 1, int(sizes[1]), int(sizes[2])
    source.limit(max(rows, columns), "rows or columns", line=line)
    claimed, lines = int(sizes[3] or rows * (columns - 1) // 2), data.count(b"\n")
    if claimed > lines - line:
        raise source.error(
            f"the file is truncated: it ends here, short of the entries that line {line} claims",
            lines,
        )
    if b"," in data[sizes.end() :]:  # at which SciPy would end a number without a word
        data = data.replace(b",", b".")
    with source.parsing("Matrix Market"):
        return _real(source, mmread(io.BytesIO(data), spmatrix=False))


def npy(source: Source) -> Any:
    with source.parsing("a NumPy array"):
        return _real(source, np.load(io.BytesIO(source.data), allow_pickle=False))


def npz_variables(source: Source) -> dict[str, Any]:
    with source.parsing("NumPy arrays"), np.load(io.BytesIO(source.data)) as saved:
        if {"format", "shape", "data"} <= set(saved):
            source.limit(int(saved["shape"].max()), "rows or columns")
            return {"A": sparse.load_npz(io.BytesIO(source.data))}
        return dict(saved)


def mat_variables(source: Source) -> dict[str, Any]:
    """The variables, and the fields of structures such as SuiteSparse's ``Problem.A``."""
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
    return variables


def chosen(source: Source, variables: dict[str, Any]) -> tuple[Any, Any]:
    """The matrix among a file's variables, and the ground truth of its rows, if any."""
    numeric = {name: x for name, x in variables.items() if _holds_numbers(x) and x.ndim in (1, 2)}
    part, truth = source.options.part, source.options.truth
    for name in (part, truth):
        if name is not None and (not isinstance(name, str) or name not in variables):
            raise source.error(f"no variable is called {name!r}; there are {listed(variables)}")
    others = [name for name, x in numeric.items() if name != truth and max(x.shape) > 1]
    found = (
        [part] * (part is not None)
        or [name for name in others if vocabulary.means(_DATA, name)]
        or [name for name in others if not vocabulary.means(_TRUTH, name)]
        or others
    )
    if len(found) != 1:
        raise source.error(
            f"choose one of the variables {listed(found)} with {option('part')}"
            if found
            else f"no variable is a matrix of numbers; there are {listed(variables) or 'none'}"
        )
    matrix = _real(source, variables[str(found[0])])
    if truth is not None:
        return matrix, variables[str(truth)]
    truths = [
        x
        for name, x in numeric.items()
        if name != found[0] and vocabulary.means(_TRUTH, name) and matrix.shape[0] in x.shape
    ]
    return matrix, next(iter(truths), None)


def _holds_numbers(value: Any) -> bool:
    return hasattr(value, "dtype") and value.dtype.kind in "biufc"


def _real(source: Source, matrix: Any) -> Any:
    """A real matrix. A vector becomes a column."""
    if not _holds_numbers(matrix):
        raise source.error("the array does not hold numbers")
    if matrix.dtype.kind == "c" or matrix.ndim not in (1, 2) or 0 in matrix.shape:
        raise source.error(f"expected a real matrix; found {matrix.dtype} of shape {matrix.shape}")
    if hasattr(matrix, "check_format"):  # SciPy trusts indices, and would crash on wrong ones
        with source.parsing("a sparse matrix"):
            matrix.check_format(full_check=True)
    return matrix.reshape(-1, 1) if matrix.ndim == 1 else matrix
