"""Loads and shares, whose limits are parameters and whose values come with the rows of a fit."""

from __future__ import annotations

from typing import Any

import numpy as np

from neo_opt import _checks
from neo_opt._types import Labels
from neo_opt.errors import InputError
from neo_opt.model.problem import in_row_order


def limits(name: str, ranges: Any, argument: str, values: Any, labels: Labels | None) -> Any:
    """The argument `name` of `Problem.constrained`, with a triple for each column of the values."""
    if ranges is None and values is None:
        return None
    if ranges is None or values is None:
        raise InputError(
            f"the parameter {name}=(low, high) and fit's {argument}= need each other; "
            f"{name}=(None, None) is no limit"
        )
    if hasattr(values := _checks.as_pandas(values), "columns"):
        columns = [column for _, column in values.items()]
    else:
        table = np.asanyarray(values, object)
        columns = list(table.T) if table.ndim == 2 else [values]
    pairs = np.asarray(ranges, object)
    if pairs.shape not in ((2,), (len(columns), 2)):
        raise InputError(
            f"{name} must be (low, high), or a list of one such pair for each of the "
            f"{len(columns)} column(s) of {argument}; the values themselves go to fit"
        )
    pairs = np.broadcast_to(pairs, (len(columns), 2))
    return [(by_row(argument, x, labels), *pair) for x, pair in zip(columns, pairs, strict=True)]


def by_row(argument: str, values: Any, labels: Labels | None) -> Any:
    """As weights are matched: by label if X has labels too, and otherwise by position."""
    values = in_row_order(values, labels, f"the values of {argument}")
    return values.to_numpy() if hasattr(values, "to_numpy") else values
