"""The cost model: how sizes and `effort` become counted work.

Methods budget by counted work and not by the clock, so that a seed repeats a run on any machine.
The unit is a nominal second of one core. This module takes plain numbers, never a problem.
"""

from __future__ import annotations

import time

from neo_solvers import Clock, Status


class Work:
    """What may still be spent, in units of about a second of one core.

    A proof cannot stop halfway, so methods ask beforehand whether the next one will fit.
    """

    def __init__(self, units: float, clock: Clock) -> None:
        self.units, self._clock = units, clock
        self._pace, self._then = 1.0, time.monotonic()

    def spend(self, units: float) -> None:
        """Count work that has just been done, and learn from it how fast this machine is."""
        self.units -= units
        now = time.monotonic()
        # The estimate rises slowly, so that one pause to compile does not spoil it.
        self._pace = min(1.5 * self._pace, (self._pace + (now - self._then) / units) / 2)
        self._then = now

    @property
    def left(self) -> float:
        """The work that both limits still allow."""
        return min(self.units, self._clock.remaining / self._pace)

    def forbids(self, units: float) -> Status | None:
        """The limit that so much more work would pass, if any."""
        if units <= self.left:
            return None
        return Status.ITERATION_LIMIT if units > self.units else Status.TIME_LIMIT
