"""A sparse matrix from a list of entries, in which repeats keep the largest value."""

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Ints

# From this many entries on, the radix sort in `buckets` saves more time than importing Numba costs.
MANY_ENTRIES = 1 << 21

_SAME = 1 - 1e-9  # values conflict if their ratio is below this


def assemble(
    rows: Ints, columns: Ints, values: Floats, n: int, *, mirrored: bool, diagonal: bool
) -> tuple[sparse.csr_array, Ints]:
    """The n × n matrix of these positive entries, and the positions in its data of any conflicts.

    Parameters
    ----------
    mirrored : bool
        Whether each entry also stands at (column, row).
    diagonal : bool
        Whether entries on the diagonal are kept.
    """
    if len(values) >= MANY_ENTRIES and n < 2**31:
        from neo_opt.graph.buckets import assemble_in_buckets

        return assemble_in_buckets(rows, columns, values, n, mirrored, diagonal, _SAME)
    if not diagonal:
        rows, columns, values = (array[rows != columns] for array in (rows, columns, values))
    ends = [(rows, columns), (columns, rows)][: 1 + mirrored]
    keys = np.concatenate([row.astype(np.int64) * n + column for row, column in ends])
    if is_uniform := not len(values) or values.min() == values.max():
        keys.sort()
    else:
        order = keys.argsort()
        keys, values = keys[order], values.take(order, mode="wrap")
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    if is_uniform:
        data, conflicts = np.repeat(values[:1], len(starts)), starts[:0]
    else:
        data = np.maximum.reduceat(values, starts)
        conflicts = np.flatnonzero(np.minimum.reduceat(values, starts) < _SAME * data)
    keys, index = keys[starts], np.int32 if n < 2**31 else np.int64
    indptr = np.searchsorted(keys, np.arange(n + 1) * n).astype(index)
    return sparse.csr_array((data, (keys % n).astype(index), indptr), shape=(n, n)), conflicts
