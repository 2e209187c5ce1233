"""Between the user's labels and the rows of the clustered points."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from neo_opt import _checks
from neo_opt._types import Floats, Ints, Labels
from neo_opt.errors import InputError


@dataclass(frozen=True)
class Names:
    """The labels of all rows of the input, and the rows that are clustered."""

    labels: Labels
    active: Ints

    @cached_property
    def _rows(self) -> dict[Hashable, int]:
        return {self.labels[row]: i for i, row in enumerate(self.active.tolist())}

    def row(self, argument: str, label: Any) -> int:
        """The position of a label among the clustered points."""
        label = label.item() if isinstance(label, np.number | np.str_) else label
        try:
            return self._rows[label]
        except (KeyError, TypeError):
            pass
        if label in self.labels:
            raise InputError(
                f"{argument} names {label!r}, an isolated node or a point of weight 0, "
                "which is never clustered"
            )
        raise InputError(
            f"{argument} names {label!r}, which is not among the labels "
            f"({', '.join(map(repr, self.labels[:3]))}, ...)"
        )

    def values(self, argument: str, given: Any) -> Floats:
        """A number for each clustered point: by label from a Series or a dict, else by position."""
        if hasattr(given, "items") and not hasattr(given, "columns"):
            _checks.labels(given.keys(), len(given))
            named = dict(given.items())
            if missing := [i for label, i in self._rows.items() if label not in named]:
                raise InputError(
                    f"{argument} is matched by label, and has no value for "
                    f"{self.spelled(missing)}; to match by position, pass an array"
                )
            cells = np.array([named[label] for label in self._rows], object)
        else:
            cells = np.ma.filled(given.astype(float), np.nan) if np.ma.is_masked(given) else given
            if (shape := (cells := np.asarray(cells, object)).shape) != (len(self.labels),):
                raise InputError(
                    f"{argument} needs a value for each of the {len(self.labels):,} rows; "
                    f"got the shape {shape}"
                )
            cells = cells[self.active]
        for row, cell in enumerate(cells):
            if not (isinstance(cell, Real | np.bool_ | Decimal) and abs(float(cell)) < 1e140):
                raise InputError(
                    f"{argument} has {cell!r} for {self.spelled([row])}; it must be a number "
                    "between -1e140 and 1e140"
                )
        return cells.astype(float)

    def spelled(self, rows: Any, most: int = 6) -> str:
        """The labels of the first few of these clustered points."""
        shown = ", ".join(repr(self.labels[self.active[row]]) for row in rows[:most])
        return shown + (f" and {len(rows) - most:,} more" if len(rows) > most else "")
