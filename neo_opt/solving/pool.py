"""After the solve: whether the optimum is unique, and which covers come next."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Generator, Hashable
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from os import PathLike
from typing import Any

import numpy as np

from neo_opt import _checks, _display, checker
from neo_opt._parallel import Executor, checked_executor
from neo_opt._types import Floats
from neo_opt.bounds.checking import check_each, check_exactly, checking, stated
from neo_opt.bounds.pool import PoolRun
from neo_opt.errors import InputError
from neo_opt.method import LEAST_TOL
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem, require_problem
from neo_opt.searches.local_search import LocalSearch
from neo_opt.solving.run import Run, new_context
from neo_solvers import Status, Step, run

_MOST_POINTS = 1_000
_SEARCH_SHARE = 0.3  # of a time limit
_SHOWN = 8  # objectives


@dataclass(frozen=True, eq=False, repr=False)
class Pool:
    """The best covers of a problem, with a lower bound on the objective of all the rest.

    Attributes
    ----------
    problem : Problem
    covers : tuple of Cover
        Feasible ones, the best first. No two differ only in the order of their clusters.
    objectives : array of shape (len(covers),)
    lower_bound : float
        No feasible cover outside `covers` is below it. It is infinite if there is no such cover.
    complete : bool
        Whether it is proven that no cover is missing.
    status : Status
        `Status.OPTIMAL` if the pool is complete, or `Status.INFEASIBLE` if it is also empty.
        Otherwise, why the run stopped.
    size, within, tol
        What `pool` was asked for.
    proof, others
        The tree that proves `lower_bound`, and the worse covers that some of its leaves list.
    nodes : int
        How many nodes of the tree were worked on.
    elapsed : float
        Seconds.

    Examples
    --------
    >>> import neo_opt as neo
    >>> best = neo.pool(neo.Problem.from_points([[0], [1], [2]], k=2), within=0)
    >>> best.objectives.tolist(), best.complete
    ([0.5, 0.5], True)
    """

    problem: Problem
    covers: tuple[Cover, ...]
    objectives: Floats
    lower_bound: float
    complete: bool
    status: Status
    size: int | None
    within: float | None
    tol: float
    proof: checker.Proof
    others: tuple[Cover, ...]
    nodes: int = 0
    elapsed: float = 0.0

    def cores(self) -> list[list[Hashable]]:
        """The sets of points that have the same clusters as each other in every cover.

        A point that some cover leaves unassigned is in no core. A single point is a core only if
        it stays where it is: in every cover it has the same number of clusters, and these either
        meet the same larger cores or hold nothing else.

        Returns
        -------
        list of lists
            The labels of each core, the largest first.

        Examples
        --------
        >>> import neo_opt as neo
        >>> problem = neo.Problem.from_points([[0], [1], [5], [9], [10]], k=2)
        >>> neo.pool(problem, size=2).cores()
        [[0, 1], [3, 4]]
        """
        if not self.covers:
            return []
        U = np.array([cover.matrix.toarray() for cover in self.covers])  # cover, point, cluster
        alike: dict[bytes, list[int]] = {}
        for i in np.flatnonzero(U.any(axis=2).all(axis=0)).tolist():
            alike.setdefault(U[:, i].tobytes(), []).append(i)
        larger = U[:, [core[0] for core in alike.values() if len(core) > 1]]

        def stays(i: int) -> bool:
            counts, meets = U[:, i].sum(axis=1), (larger & U[:, [i]]).any(axis=2)
            is_same = (counts == counts[0]).all() and (meets == meets[0]).all()
            return is_same and (meets.any() or (U & U[:, [i]]).sum() == counts.sum())

        cores = [core for core in alike.values() if len(core) > 1 or stays(core[0])]
        return [[self.problem.labels[i] for i in x] for x in sorted(cores, key=len, reverse=True)]

    def verify(self, exact: bool = False, *, progress: bool | None = None) -> float | Fraction:
        """Recompute the objectives, the bound and `complete` from the proof, with no solver.

        Parameters
        ----------
        exact : bool
            Use the exact checker, which is slower and puts no trust in floating point.
        progress : bool, optional
            Whether a long exact check shows a bar. By default it does in terminals and notebooks.

        Returns
        -------
        float or fractions.Fraction
            The proven bound on every feasible cover outside `covers`, as a fraction if `exact`.

        Raises
        ------
        CertificateError
            If the pool is malformed, or claims more than it proves.
        TooLargeError
            If the proof is past the size of the exact checker.

        Examples
        --------
        >>> import neo_opt as neo
        >>> neo.pool(neo.Problem.from_points([[0], [1], [2]], k=2), within=0).verify()
        2.0
        """
        with checking():
            saved = self._saved()
            if not exact:
                return checker.check_pool(saved, check_each)[1].bound
        return check_exactly("pool_bound", saved, progress=progress)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the pool, with its problem and proof, to a file that `load` reads."""
        from neo_opt.archive import save

        save(self, path)

    def __reduce__(self) -> tuple[Any, ...]:
        """With the proof as a list, since its tree may be too deep for pickle."""
        from neo_opt.archive import records

        return records.from_fields, ("pool", records.fields_of("pool", self))

    def _saved(self) -> dict[str, Any]:
        """As the checkers take it. What they may leave unread is tested here."""
        saved = vars(self) | {"problem": stated(self.problem), "proof": checker.listed(self.proof)}
        labels = tuple(self.problem.labels)
        for name in ("covers", "others"):
            covers = getattr(self, name)
            are_ours = all(tuple(cover.labels) == labels for cover in covers)
            checker.require(are_ours, "a cover does not have the labels of the problem")
            saved[name] = [{"matrix": cover.matrix} for cover in covers]
        checker.integer(1 if self.size is None else self.size, "size", 1, sys.maxsize)
        checker.number(0 if self.within is None else self.within, "within", 0)
        if self.status in (Status.OPTIMAL, Status.INFEASIBLE):
            is_right = self.complete and bool(self.covers) == (self.status is Status.OPTIMAL)
            checker.require(is_right, f"its status cannot be {self.status}")
        return saved

    def _summary(self) -> tuple[str, _display.Rows]:
        problem, count, cores = self.problem, len(self.covers), self.cores()
        title = f"Pool: {problem.kind.replace('_', ' ')}, n={problem.n:,}, k={problem.k:,}"
        shown = ", ".join([f"{x:.8g}" for x in self.objectives[:_SHOWN]] + ["…"] * (count > _SHOWN))
        rest = "none" if self.lower_bound == math.inf else f"at least {self.lower_bound:.8g}"
        outside = problem.n - sum(map(len, cores))
        return title, [
            ("covers", f"{count:,} (asked for {self._asked()})"),
            ("objectives", shown or None),
            ("the rest", rest),
            ("complete", self._advice()),
            ("cores", f"{len(cores):,}; points outside them: {outside:,}" if count else None),
            ("time", f"{self.elapsed:,.2f} s"),
        ]

    def _asked(self) -> str:
        if self.within is None:
            return "all covers" if self.size is None else f"the best {self.size:,}"
        which = "optima" if self.within == 0 else f"within {100 * self.within:g}% of the optimum"
        return f"{'all' if self.size is None else f'up to {self.size:,}'} {which}"

    def _advice(self) -> str:
        if not self.complete:
            is_stuck = self.status is Status.INACCURATE
            remedy = "raise tol or within" if is_stuck else "to go on, pass this pool as init="
            return f"no ({self.status}), so a cover may be missing; {remedy}"
        if self.covers:
            return "yes: it is proven that no cover is missing"
        return "yes: it is proven that no cover meets the constraints; loosen them"

    def __repr__(self) -> str:
        return _display.text(*self._summary())

    def _repr_html_(self) -> str:
        return _display.html(*self._summary())


def pool(
    problem: Problem,
    size: int | None = None,
    within: float | None = None,
    *,
    tol: float = 1e-6,
    time_limit: float | None = None,
    seed: int | None = 0,
    init: Any = None,
    executor: Executor = None,
    progress: bool | None = None,
) -> Pool:
    """Find the best covers of up to 1,000 points, and prove that none is missing.

    Covers that differ only in the order of their clusters count as one. With neither `size` nor
    `within`, it finds all optima.

    Parameters
    ----------
    problem : Problem
    size : int, optional
        The most covers to return. Of those that tie for the last place, any may be chosen.
    within : float, optional
        Return only covers that are worse than the optimum by at most this share of it, measured
        from the objective's zero as a gap is. Objectives that differ by rounding alone are equal.
    tol : float
        With `size` covers, the pool is complete once no other can beat the last by over this gap.
    time_limit : float, optional
        Seconds. At the limit, or on Ctrl-C, the covers so far are returned with a valid bound on
        the rest.
    seed : int or None
        The same seed gives the same answer at any number of threads, unless time runs out.
    init : Pool, or any start of `solve`, optional
        A pool gives its covers. If it is of the same problem, its tree is resumed, whatever it was
        asked for.
    executor : dask.distributed.Client, optional
        Runs the nodes on its workers, with the same answer as on local threads.
    progress : bool, optional
        Whether a long run shows a bar. By default it does in terminals and notebooks.

    Returns
    -------
    Pool
        It has fewer than `size` covers if no more are feasible, or `within`, or found in time.

    Raises
    ------
    TooLargeError
        At once, if the problem has more than 1,000 points.

    References
    ----------
    Lawler (1972), for the splitting of a node around a solution.

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [5], [11]], k=2)
    >>> best = neo.pool(problem, size=2)
    >>> best.objectives.round(6).tolist(), best.complete
    ([14.0, 18.5], True)
    """
    began, n = time.monotonic(), require_problem("pool", problem).n
    size = None if size is None else _checks.integer("size", size, 1, sys.maxsize)
    within = None if within is None else _checks.number("within", within, 0)
    within = 0.0 if size is None and within is None else within
    tol = max(_checks.number("tol", tol, 0, 1, ends="[)"), LEAST_TOL)
    context = new_context(seed, time_limit, tol=tol, executor=checked_executor(executor))
    # The proof has about one n × n matrix for each point.
    _checks.fits("pool", n, _MOST_POINTS, 2.0 * n**3, "solve, with several seeds,")
    if isinstance(init, Pool) and init.problem.labels != problem.labels:
        raise InputError("init is a pool of other points")

    search, earlier = Run(problem, context, {}), init if isinstance(init, Pool) else None
    search.start_from(next(iter(earlier.covers), None) if earlier else init)
    tree = PoolRun(problem, search.context, size, within)
    if earlier:
        for cover in earlier.covers:
            tree.offer(problem.members(cover))
        tree.resume(earlier.proof)

    def steps() -> Generator[Step[Any]]:
        yield from search.search(LocalSearch(), context.clock.share(_SEARCH_SHARE))
        offer_searched()
        yield from tree.grow()

    def offer_searched() -> None:
        for cover in search.pool.covers:
            tree.offer(problem.members(cover))

    with closing(steps()) as taken:
        status = run(taken, clock=context.clock, progress=progress, name="pool").status
    offer_searched()
    return replace(_checked(tree, status), elapsed=time.monotonic() - began)


def _checked(tree: PoolRun, status: Status) -> Pool:
    """The pool of a run that has stopped. The checker says what bound it has."""
    problem, asked = tree.problem, (tree.size, tree.within, tree.context.tol)
    proof, rest = tree.settle()
    covers, others = (tuple(problem.cover(x.members) for x in some) for some in (tree.best, rest))
    objectives = np.array([x.objective for x in tree.best], float)
    status = Status.INACCURATE if status is Status.CONVERGED else status
    found = Pool(problem, covers, objectives, -math.inf, False, status, *asked, proof, others)
    with checking():
        instance, (bound, _) = checker.check_pool(found._saved(), tree.check_each)
    if rest:
        next_best = rest[0].objective - tree.rounding(rest[0].objective)
        bound = max(min(bound, next_best), problem.floor)
    if complete := bool(checker.is_pool_complete(instance, objectives, bound, *asked)):
        status = Status.OPTIMAL if covers else Status.INFEASIBLE
    return replace(found, lower_bound=bound, complete=complete, status=status, nodes=tree.nodes)
