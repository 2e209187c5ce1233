"""Between the user's labels and the rows of the clustered points."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from neo_opt._types import Ints, Labels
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

    def spelled(self, rows: Any, most: int = 6) -> str:
        """The labels of the first few of these clustered points."""
        shown = ", ".join(repr(self.labels[self.active[row]]) for row in rows[:most])
        return shown + (f" and {len(rows) - most:,} more" if len(rows) > most else "")
