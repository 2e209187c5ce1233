"""From the user's words to `Constraints`, and the contradictions that counting can show."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from neo_opt import _checks
from neo_opt._types import Floats, Ints
from neo_opt.errors import InputError, warn
from neo_opt.model.budgets import Budgets
from neo_opt.model.constraints import Constraints
from neo_opt.model.limits import check_limits, read_loads, read_shares
from neo_opt.model.names import Names


def tightened(
    old: Constraints,
    names: Names,
    weights: Floats,
    min_size: float | None,
    max_size: float | None,
    memberships: Any,
    must_link: Any,
    cannot_link: Any,
    max_jaccard: float | None,
    load: Any,
    share: Any,
    max_weighted_jaccard: float | None,
) -> Constraints:
    """`old` together with the arguments of `Problem.constrained`."""
    n = len(old.low)
    low, high = _counts(memberships, names)
    least = 1 if min_size is None else _checks.size("min_size", min_size, n, at_least=True)
    most = n if max_size is None else _checks.size("max_size", max_size, n)
    by_count = _similarity("max_jaccard", max_jaccard)
    by_weight = _similarity("max_weighted_jaccard", max_weighted_jaccard)
    together = _pairs("must_link", must_link, names, old.together)
    return replace(
        old,
        low=np.maximum(old.low, low),
        high=np.minimum(old.high, high),
        min_size=max(old.min_size, least),
        max_size=min(old.max_size, most),
        max_jaccard=min(old.max_jaccard, by_count),
        together=together[together[:, 0] != together[:, 1]],
        apart=_pairs("cannot_link", cannot_link, names, old.apart),
        loads=(*old.loads, *read_loads(load, names)),
        shares=(*old.shares, *read_shares(share, names)),
        max_weighted_jaccard=min(old.max_weighted_jaccard, by_weight),
        weights=weights,
    )


def _similarity(name: str, limit: float | None) -> float:
    return 1.0 if limit is None else _checks.number(name, limit, 0, 1)


def _counts(memberships: Any, names: Names) -> tuple[Ints, Ints]:
    n = len(names.active)
    low, high = np.zeros(n, np.int64), np.full(n, n, np.int64)
    if hasattr(memberships, "items"):
        for label, counts in memberships.items():
            row = names.row("memberships", label)
            low[row], high[row] = _range(f"memberships[{label!r}]", counts, n)
    elif memberships is not None:
        low[:], high[:] = _range("memberships", memberships, n)
    return low, high


def _range(name: str, counts: Any, n: int) -> tuple[int, int]:
    try:
        low, high = (counts, counts) if isinstance(counts, Integral) else counts
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a count or a pair (low, high); got {counts!r}") from None
    low = _checks.integer(f"the low end of {name}", low, 0, n)
    return low, n if high is None else min(_checks.integer(f"the high end of {name}", high, low), n)


def _pairs(argument: str, given: Any, names: Names, old: Ints) -> Ints:
    """The old pairs and the given ones, each once and with its lower row first."""
    is_iterator = isinstance(given, Iterator)
    if hasattr(given := _checks.as_pandas(given), "itertuples"):
        given = given.itertuples(index=False)
    if given is not None and not isinstance(given, Iterable):
        raise InputError(f"{argument} must be a list of pairs of labels; got {given!r}")
    rows = []
    for pair in () if given is None else given:
        ends = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
        if len(ends) != 2:
            raise InputError(f"{argument} must be a list of pairs of labels; it holds {pair!r}")
        rows.append(sorted(names.row(argument, label) for label in ends))
    if is_iterator and not rows:
        warn(f"{argument} is an iterator that gave no pair; if it was used before, pass a list")
    return np.unique(np.vstack([old, np.array(rows, np.int64).reshape(-1, 2)]), axis=0)


def check_consistent(constraints: Constraints, budgets: Budgets, names: Names) -> None:
    """Raise an error where links conflict or counts cannot add up. Passing proves nothing."""
    _check_sizes(constraints, budgets)
    chains = constraints.components()
    for i, j in constraints.apart[np.equal(*chains[constraints.apart.T])]:
        if i == j:
            raise InputError(f"cannot_link pairs {names.spelled([i])} with itself")
        raise InputError(
            f"cannot_link parts {names.spelled([i])} from {names.spelled([j])}, but a chain of "
            f"must_link joins them: {names.spelled(np.flatnonzero(chains == chains[i]))}"
        )
    low, high = constraints.implied_counts(budgets)
    too_long = np.bincount(chains)[chains] > constraints.max_size
    for row in np.flatnonzero(too_long | (low > high)):
        chain = np.flatnonzero(chains == chains[row])
        who = names.spelled(chain) + ", which must_link joins," * (len(chain) > 1)
        if too_long[row]:
            raise InputError(f"{who} are more than max_size = {constraints.max_size:,}")
        raise InputError(
            f"by memberships, k and beta, {who} must lie in at least {low[row]} and in at most "
            f"{high[row]} cluster(s)"
        )
    for i, j in constraints.apart[low[constraints.apart].sum(axis=1) > budgets.k]:
        raise InputError(
            f"cannot_link parts {names.spelled([i])} from {names.spelled([j])}, which then need "
            f"{low[i] + low[j]} clusters; k is {budgets.k}"
        )
    _check_counts(low, high, budgets, names)
    check_limits(constraints, budgets, names)


def _check_sizes(constraints: Constraints, budgets: Budgets) -> None:
    least, most, k, total = constraints.min_size, constraints.max_size, budgets.k, budgets.total
    if least > most:
        raise InputError(f"min_size = {least:,} is above max_size = {most:,}")
    if k * most < total:
        raise InputError(
            f"max_size = {most:,} leaves no room for {total:,} memberships in {k:,} clusters; it "
            f"must be at least {(needed := math.ceil(total / k)):,} of the {budgets.n:,} points, "
            f"a share in [{needed:,}/{budgets.n:,}, 1], or alpha lower, or k higher"
        )
    if k * least > total:
        raise InputError(
            f"min_size = {least:,} takes more than the {total:,} memberships to fill {k:,} "
            f"clusters; it must be at most {total // k:,}, or alpha higher, or k lower"
        )


def _check_counts(low: Ints, high: Ints, budgets: Budgets, names: Names) -> None:
    barred, spare = np.flatnonzero(high == 0), budgets.n - budgets.covered
    if len(barred) > spare:
        raise InputError(
            f"memberships keeps {names.spelled(barred)} out of every cluster, but beta lets only "
            f"{spare:,} point(s) stay out"
        )
    fewest = low.sum() + max(budgets.covered - np.count_nonzero(low), 0)
    if not fewest <= budgets.total <= high.sum():
        raise InputError(
            f"memberships allows from {fewest:,} to {high.sum():,} memberships in all, "
            f"but alpha asks for {budgets.total:,}"
        )
