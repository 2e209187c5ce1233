"""From the user's loads and shares to `Limit`s, and the limits that cannot add up."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from neo_opt import _checks
from neo_opt._types import Floats
from neo_opt.checker import cheapest_counts
from neo_opt.errors import InputError
from neo_opt.model.budgets import Budgets
from neo_opt.model.constraints import Constraints, Limit
from neo_opt.model.names import Names

_ROUNDING = 1e-12  # of a sum, within which no contradiction is declared


def read_loads(given: Any, names: Names) -> Iterator[Limit]:
    """Without the limits that no cluster can pass."""
    for values, low, high in _triples("load", given, names, -math.inf, math.inf):
        low = -math.inf if low <= 0 <= values.min() else low
        high = math.inf if high >= 0 >= values.max() else high
        if (low, high) != (-math.inf, math.inf):
            yield Limit(values, low, high)


def read_shares(given: Any, names: Names) -> Iterator[Limit]:
    """Likewise."""
    for values, low, high in _triples("share", given, names, 0, 1):
        for row in np.flatnonzero((values != 0) & (values != 1)):
            raise InputError(
                f"share takes True or False for each point, by whether it is in the group; it has "
                f"{values[row]:g} for {names.spelled([row])}. For a limit on a sum, use load"
            )
        if low > 0 or high < 1:
            yield Limit(values, low if low > 0 else -math.inf, high if high < 1 else math.inf)


def _triples(name: str, given: Any, names: Names, least: float, most: float) -> Iterator[Limit]:
    is_several = isinstance(given, list | tuple) and all(isinstance(x, list | tuple) for x in given)
    for triple in () if given is None else given if is_several else [given]:
        if not (isinstance(triple, tuple | list) and len(triple) == 3):
            raise InputError(
                f"{name} must be (values, low, high), with None for no limit, or a list of those"
            )
        values, low, high = triple
        low = (
            least
            if _is_open(low, -1)
            else _checks.number(f"the low end of {name}", low, least, most)
        )
        high = (
            most
            if _is_open(high, 1)
            else _checks.number(f"the high end of {name}", high, low, most)
        )
        yield Limit(names.values(name, values), low, high)


def _is_open(end: Any, sign: int) -> bool:
    return end is None or (isinstance(end, float) and end == sign * math.inf)


def check_limits(constraints: Constraints, budgets: Budgets, names: Names) -> None:
    """Raise an error where the clusters' sums cannot add up to the total, or a point fits none."""
    k, counts = budgets.k, constraints.implied_counts(budgets)

    def extent(values: Floats) -> tuple[float, float, float]:
        """The least and the most that all memberships sum to, and the error of those."""
        f = [cheapest_counts(x, *counts, budgets.total, budgets.covered) for x in (values, -values)]
        return values @ f[0], values @ f[1], _ROUNDING * max(abs(values) @ x for x in f)

    for values, low, high in constraints.loads:
        least, most, error = extent(values)
        if k * high < least - error:
            raise InputError(
                f"load allows each of {k:,} clusters at most {high:g}, but the memberships sum to "
                f"at least {least:g}; the high end must be at least {least / k:g}, or k higher"
            )
        if k * low > most + error:
            raise InputError(
                f"load asks each of {k:,} clusters for at least {low:g}, but the memberships sum "
                f"to at most {most:g}; the low end must be at most {most / k:g}, or k lower"
            )
        unfit = np.flatnonzero(np.maximum(values, 0) + np.minimum(values, 0).sum() > high + error)
        if counts[0][unfit].any() or len(unfit) > budgets.n - budgets.covered:
            raise InputError(
                f"load allows a cluster at most {high:g}, so none can hold {names.spelled(unfit)}, "
                f"with up to {values.max():g}; raise the limit, or let beta leave such points out"
            )
    for values, low, high in constraints.shares:
        least, most, error = (x / budgets.total for x in extent(values))
        if high < least - error or low > most + error:
            overall = f"{least:.4g}" if least == most else f"from {least:.4g} to {most:.4g}"
            raise InputError(
                f"share asks for {max(low, 0):g} to {min(high, 1):g} of every cluster, but the "
                f"group has a share of {overall} of all memberships; the limits must allow that"
            )
        share = Fraction(low if low == high else 1).limit_denominator(budgets.n)
        if budgets.total % share.denominator:
            raise InputError(
                f"a share of exactly {share} needs clusters whose sizes are multiples of "
                f"{share.denominator}, but they sum to {budgets.total:,}; allow a range of shares"
            )
