"""Program (4.2) of Whang (2015) as a file in SDPA's sparse format.

The format states: maximise ⟨F₀, Y⟩ subject to ⟨Fₜ, Y⟩ = cₜ and Y ⪰ 0. Here Y has two blocks. The
first is X = W^(−1/2) Z W^(−1/2). The second is diagonal, and holds f, then g, and then one slack
for each inequality.

The rows are built here, since taking them from the model of `sdp` costs nearly twice the time.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Floats, Ints
from neo_opt.errors import warn
from neo_opt.io.atomic import replacing
from neo_opt.model.problem import Problem, require_problem
from neo_opt.model.scaled import Scaled
from neo_opt.relaxations.constraints import LinksAndSizes, relaxed_budgets

_LARGEST = 3_000
_BYTES_AN_ENTRY = 150
_LINES_AT_ONCE = 1 << 16


def write_sdpa(
    problem: Problem, path: str | os.PathLike[str], *, integer_budgets: bool = False
) -> None:
    """Write the semidefinite relaxation, with its constraints, for any solver of SDPs.

    The format maximises, so the file's optimum is **minus** that of ``relax(problem, "sdp")``.

    Parameters
    ----------
    problem : Problem
        Of at most 3,000 points. `max_jaccard` cannot be written, and gives a warning.
    path : str or path
        By custom it ends in ``.dat-s``.
    integer_budgets : bool
        As in `SDP`. With them, minus the file's optimum is a lower bound for the problem.

    References
    ----------
    Whang (2015), program (4.2).

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
    >>> neo.write_sdpa(problem, "neo.dat-s")
    """
    n = require_problem("write_sdpa", problem).n
    _checks.fits("write_sdpa", n, _LARGEST, _BYTES_AN_ENTRY * n**2, "certify")
    if problem.constraints.max_jaccard < 1:
        warn("max_jaccard has no linear form, so the file leaves it out")
    scaled = Scaled(problem)
    forms, sides, are_inequalities = [], [], []
    for form, sense, side in _constraints(scaled, *relaxed_budgets(problem, integer_budgets)):
        forms.append(form)
        sides.append(np.broadcast_to(side, form.shape[0]))
        are_inequalities.append(np.full(form.shape[0], sense == "≤"))
    c = np.concatenate(sides)
    slacks = sparse.eye_array(1 + len(c), format="csc")[:, 1:][:, np.concatenate(are_inequalities)]
    objective = np.r_[scaled.unit * scaled.C.dense.ravel(), -problem.d, np.zeros(n)]
    F = sparse.hstack([sparse.vstack([sparse.coo_array(objective[None]), *forms]), slacks])
    with replacing(path) as file:
        file.write(f'"{problem!r}: the optimum is minus that of program (4.2)\n'.encode("ascii"))
        file.write(f"{len(c)}\n2\n{n} {n * n - F.shape[1]}\n".encode())
        np.savetxt(file, c[None], "%.17g")
        _write_entries(file, F.tocoo(), n)


def _constraints(scaled: Scaled, total: float, covered: float) -> Iterator[tuple[Any, str, Any]]:
    """Each group as (A, "=" or "≤", b), where A acts on the entries of X, then f, then g."""
    problem, given, further = scaled.problem, scaled.problem.constraints, LinksAndSizes.of(scaled)
    n, v, scale = problem.n, scaled.v, further.scale.ravel()
    points, ones = np.arange(n), sparse.csr_array(np.ones((1, n)))

    def entries(columns: Ints, factors: Floats | float = 1.0) -> sparse.csr_array:
        rows = np.arange(len(columns))
        values = np.broadcast_to(factors, len(rows))
        return sparse.csr_array((values, (rows, columns)), shape=(len(rows), n * n + 2 * n))

    def M(i: Ints, j: Ints) -> sparse.csr_array:
        return entries(i * n + j, scale[i] * scale[j])

    def products(left: Floats, right: Floats) -> sparse.csr_array:
        """The vector left ∘ (X right)."""
        sums = sparse.kron(sparse.diags_array(left), sparse.coo_array(right[None]))
        return sparse.hstack([sums, sparse.coo_array((n, 2 * n))], format="csr")

    f, g = entries(n * n + points), entries(n * n + n + points)
    yield ones @ entries(points * (n + 1)), "=", problem.k
    yield products(1 / v, v) - f, "=", 0
    yield ones @ f, "=", total
    yield -ones @ g, "≤", -covered
    yield g, "≤", 1
    yield g - f, "≤", 0
    # Interior-point solvers need independent equalities, so no pair is stated twice.
    upper, apart = np.flatnonzero(np.triu(np.ones((n, n), bool), 1)), np.sort(given.apart) @ [n, 1]
    yield -entries(np.setdiff1d(upper, apart)), "≤", 0
    yield entries(np.unique(apart)), "=", 0
    _, firsts, chains = np.unique(given.components(), return_index=True, return_inverse=True)
    i = np.setdiff1d(points, firsts)
    j = firsts[chains[i]]
    yield M(i, i) - M(i, j), "=", 0
    yield M(j, j) - M(i, j), "=", 0
    yield -f[given.low > 0], "≤", -given.low[given.low > 0]
    yield f[given.high < problem.k], "≤", given.high[given.high < problem.k]
    for form in further.sizes(M(points, points), products(scale, scale)).values():
        yield form, "≤", 0


def _write_entries(file: IO[bytes], F: sparse.coo_array, n: int) -> None:
    """A line "matrix block row column value" for each entry on or above a diagonal."""
    i, j = np.divmod(F.col, n)
    is_mirrored = (i < n) & (i != j)  # a reader counts such an entry twice
    columns = np.where((i < n) & (i > j), j * n + i, F.col)
    F = sparse.csr_array((F.data / (1 + is_mirrored), (F.row, columns)), shape=F.shape).tocoo()
    F.eliminate_zeros()
    for first in range(0, F.nnz, _LINES_AT_ONCE):
        t, column, x = (array[first : first + _LINES_AT_ONCE] for array in (F.row, F.col, F.data))
        in_X = column < n * n
        i, j = np.where(in_X, np.divmod(column, n), column - n * n) + 1
        np.savetxt(file, np.column_stack([t, 2 - in_X, i, j, x]), "%d %d %d %d %.17g")
