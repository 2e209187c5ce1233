"""The cost model: how sizes and `effort` become counted work.

Methods budget by counted work and not by the clock, so that a seed repeats a run on any machine.
The unit is a nominal second of one core. This module takes plain numbers, never a problem.
"""

from __future__ import annotations

import math
import time

from neo_solvers import Clock, Status


class Work:
    """What may still be spent, in units of about a second of one core.

    A proof cannot stop halfway, so methods ask beforehand whether the next one will fit.
    """

    def __init__(self, units: float, clock: Clock) -> None:
        self.units, self.spent, self.clock = units, 0.0, clock
        self._pace, self._then = 1.0, time.monotonic()

    def spend(self, units: float) -> None:
        """Count work that has just been done, and learn from it how fast this machine is."""
        self.units, self.spent = self.units - units, self.spent + units
        now = time.monotonic()
        # The estimate rises slowly, so that one pause to compile does not spoil it.
        self._pace = min(1.5 * self._pace, (self._pace + (now - self._then) / (units or 1)) / 2)
        self._then = now

    @property
    def left(self) -> float:
        """The work that both limits still allow."""
        return min(self.units, self.clock.remaining / self._pace)

    def forbids(self, units: float) -> Status | None:
        """The limit that so much more work would pass, if any."""
        if units <= self.left:
            return None
        return Status.ITERATION_LIMIT if units > self.units else Status.TIME_LIMIT


# The relaxation as a source of starts. Only a long search hides the time that JAX takes to load
# and compile, and a small problem is searched through sooner.
SECONDS_TO_RELAX = 10.0
_WORK_TO_RELAX, _POINTS_TO_RELAX = 8.0, 150
_EVALUATIONS_A_STEP, _LEAST_STEPS, _MOST_STEPS = 35, 6, 100


def relaxation_steps(search: float, sweep: float, n: int, products: int) -> int:
    """The steps of ALM that cost half the work of the `search`, or 0 if they would not pay.

    An evaluation costs ten sweeps of the search, and the `products` with the kernel's entries.
    """
    steps = int(search / 2 / (_EVALUATIONS_A_STEP * (10 * sweep + 2e-10 * products)))
    pays = n >= _POINTS_TO_RELAX and search >= _WORK_TO_RELAX and steps >= _LEAST_STEPS
    return min(steps, _MOST_STEPS) if pays else 0


def column_work(entries: int, is_sparse: bool) -> float:
    """A product of a kernel that stores so many entries with one column of a block."""
    return entries * (8e-10 if is_sparse else 1.5e-10)


# The local search counts nanoseconds in its compiled loops, and looks at the clock this often.
CALL_WORK = 0.1
_MOST_SEARCH_WORK = 40.0
# With shorter sweeps a trial is mostly Python, and threads would only queue for its lock.
LEAST_THREADED_SWEEP = 1e-5


def delta_work(features: int, *, is_sparse: bool) -> int:
    """The nanoseconds to evaluate one move of a point with so many stored features."""
    return 4 + (features if is_sparse else features // 8)


def sweep_work(delta: int, n: int, k: int) -> float:
    """A sweep over n points and k clusters, given the `delta_work`."""
    return 1e-9 * delta * n * (k + 2)


def trial_work(counted: int, copied: int, k: int, pairs: int) -> float:
    """A trial: Python's share, the nanoseconds `counted`, and the saving of what it changed."""
    return 1.7e-4 + 1e-9 * (counted + 3 * copied + 50 * k + 3 * pairs)


def search_work(sweep: float, effort: float) -> float:
    """The budget of a whole search. It grows as the root of the problem's size."""
    return effort * min(250 * sweep**0.5, _MOST_SEARCH_WORK)


def transports(search: float, n: int, k: int) -> int:
    """How many descents by the transport LP take as much work again as the `search`."""
    return int(search / (0.04 + 6e-6 * n * k))


def swap_work(n: int, k: int, effort: float) -> float:
    """The budget of the trials on k centres among n points, or among n cells of a summary."""
    return effort * min(0.22 * (k * max(n / 6000, 1)) ** 0.5, _MOST_SEARCH_WORK)


def swap_round_work(n: int, k: int) -> float:
    """About k trials."""
    return n * (2e-6 + 8e-9 * k)


def seeding_work(n: int, k: int) -> float:
    """Greedy k-means++ on points in few dimensions, of which it samples 20,000."""
    return k * (1e-4 + 6e-8 * min(n, 20_000))


def descents(n: int, effort: float) -> tuple[int, float]:
    """How many solutions of a summary go on to n points or cells, and the most work for each."""
    count = min(effort * 3e5 / n, 8 * max(effort, 1), 128)
    return max(int(count), 1), max(effort, 1) * max(8e-6 * n, 0.3)


# Semidefinite bounds on n points.
MAX_POINTS = 8_000  # for which their matrices take 4 GB
_LEAST_BOUND_WORK = 0.05  # so that a small problem always gets some bound
SPECTRAL_WORK = 60.0  # its rounds grow, and the last ones gain little
TREE_WORK = 10.0  # what plain `solve` spends on a proof
_USEFUL_STEPS = 15  # in fewer, the splitting does not overtake the spectral bound


def bound_work(work: float, effort: float) -> float:
    """The budget of a bound. One without a limit has none at any effort."""
    return work if work == math.inf else max(work * effort, _LEAST_BOUND_WORK)


def coclustering_bound_work(restarts: int, entries: int) -> float:
    """What a co-clustering may spend on the bound of each side: about a tenth of its search."""
    return restarts * (1e-3 + 2e-8 * entries)


def splitting_work(n: int, width: int, cuts: int = 0, is_rough: bool = False) -> float:
    """A step of the splitting that follows `width` eigenvectors, with its share of a round."""
    within = (n * width**2 * 1e-9 + width**3 * 4e-9) * (0.2 if is_rough else 1)
    eigenvectors = n * n * 9e-11 * width + within
    return 3e-4 + n * n * 3.5e-9 + eigenvectors + 1e-7 * cuts


def check_work(n: int, cuts: int = 0) -> float:
    """Forming multipliers, estimating their eigenvalues, and checking them."""
    return 3e-3 + 1e-7 * n**2 + 1.5e-11 * n**3 + 2e-6 * cuts


def eigenvector_work(n: int) -> float:
    """All eigenvectors of a dense matrix."""
    return 1e-4 + 2e-10 * n**3


def group_work(size: int, k: int, steps: int, cuts: int = 0) -> float:
    """So many steps on one group, with its start and its check."""
    return steps * splitting_work(size, 2 * k + 10, cuts) + 2 * check_work(size, cuts)


def useful_splitting_work(n: int, k: int) -> float:
    """The least work for which the splitting is worth starting."""
    return _USEFUL_STEPS * splitting_work(n, k + 10) + 2 * check_work(n)
