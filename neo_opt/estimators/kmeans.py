"""`solve` as an estimator."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from sklearn.utils import Tags

from neo_opt import _checks
from neo_opt._types import Floats, Matrix
from neo_opt.bounds.default import default_bound
from neo_opt.checker import GRAPH_OBJECTIVES
from neo_opt.errors import InputError
from neo_opt.estimators.base import NEOEstimator
from neo_opt.estimators.distances import (
    Distance,
    KernelDistance,
    LinkDistance,
    PointDistance,
    no_distance,
)
from neo_opt.estimators.limits import by_row, limits
from neo_opt.estimators.starts import as_start, is_drawn
from neo_opt.graph.core import Graph
from neo_opt.graph.edges import is_graph
from neo_opt.method import Bound, Search
from neo_opt.metrics.structure import Tally
from neo_opt.model.cover import Cover
from neo_opt.model.estimates import Alpha, Beta
from neo_opt.model.problem import Problem
from neo_opt.solving.result import Result
from neo_opt.solving.solve import solve

_KERNELS = ("linear", "precomputed", "adjacency")
_CONSTRAINTS = ("min_size", "memberships", "must_link", "cannot_link", "max_weighted_jaccard")


class NEOKMeans(NEOEstimator):
    """k-means with overlap and outliers, and a lower bound on the optimum.

    Parameters
    ----------
    n_clusters : int
    alpha, beta : float or str
        The overlap and the share of outliers, or "auto", as in `Problem.from_points`.
    kernel : {"linear", "precomputed", "adjacency"}
        What X holds: points, their inner products, or a graph. With the last two, a new point is a
        row of its products with, or links to, the fitted ones.
    objective : str, optional
        For a graph, one of those of `Problem.from_graph`; by default the normalized cut. With
        ``kernel="precomputed"``, "quadratic" takes X as the Q of `Problem.from_quadratic`.
    init : {"k-means++", "random"}, array of shape (n_clusters, n_features), callable or cover
        As in `KMeans`, or any start that `solve` takes. Centres need the linear kernel.
    effort, search, max_size, max_jaccard, time_limit
        As in `solve`.
    bound : bool or Bound
        True is a cheap bound, with no branching. False skips it.
    min_size, memberships, must_link, cannot_link, max_weighted_jaccard
        As in `Problem.constrained`. Points are named by their row numbers, and the nodes of a
        graph by their labels. Constraints bind the fit, and not the placing of new points.
    load, share : (low, high), or a list of those, optional
        Limits as in `Problem.constrained`, on the values that `fit` takes. One pair holds for
        each of their columns, and a list has a pair a column.
    random_state : int, RandomState, Generator or None
        An int is the seed of `solve`.

    Attributes
    ----------
    memberships_ : boolean array of shape (n_samples, n_clusters)
        Unless `init` gives them, clusters are numbered from the heaviest.
    labels_ : array of shape (n_samples,)
        The nearest of each point's clusters, or −1 for an outlier.
    cluster_centers_ : array of shape (n_clusters, n_features)
        For the linear kernel only.
    objective_, lower_bound_, gap_ : float
    alpha_, beta_ : float
        The budgets, as given or as estimated.
    outlier_threshold_, overlap_threshold_ : float
        See `predict_memberships`.
    result_ : Result
        With the status, the trace and the certificate.

    References
    ----------
    Whang, Dhillon and Gleich (2015).

    Examples
    --------
    >>> import neo_opt as neo
    >>> model = neo.NEOKMeans(2, min_size=2, random_state=0).fit([[0], [1], [2], [9]])
    >>> sorted(model.cluster_centers_.ravel().tolist())
    [0.5, 5.5]
    >>> model.predict_memberships([[1], [8]]).sum(axis=1).tolist()
    [1, 1]
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        alpha: Alpha = 0.0,
        beta: Beta = 0.0,
        kernel: Literal["linear", "precomputed", "adjacency"] = "linear",
        objective: str | None = None,
        init: Any = None,
        effort: float = 1.0,
        search: Search | Callable[..., Any] | None = None,
        bound: Bound | bool = True,
        min_size: float | None = None,
        max_size: float | None = None,
        max_jaccard: float | None = None,
        memberships: Any = None,
        must_link: Any = None,
        cannot_link: Any = None,
        load: Any = None,
        share: Any = None,
        max_weighted_jaccard: float | None = None,
        time_limit: float | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.alpha = alpha
        self.beta = beta
        self.kernel = kernel
        self.objective = objective
        self.init = init
        self.effort = effort
        self.search = search
        self.bound = bound
        self.min_size = min_size
        self.max_size = max_size
        self.max_jaccard = max_jaccard
        self.memberships = memberships
        self.must_link = must_link
        self.cannot_link = cannot_link
        self.load = load
        self.share = share
        self.max_weighted_jaccard = max_weighted_jaccard
        self.time_limit = time_limit
        self.random_state = random_state

    def fit(
        self,
        X: Any,
        y: None = None,
        sample_weight: Any = None,
        *,
        sample_load: Any = None,
        sample_group: Any = None,
        sample_cost: Any = None,
    ) -> Self:
        """Cluster the rows of X.

        Parameters
        ----------
        X : array, DataFrame or sparse matrix; for ``kernel="adjacency"`` also any graph
        y : ignored
        sample_weight : array or Series of shape (n_samples,), optional
            A weight scales a point's cost; the budgets still count points. One of weight 0 stays
            unassigned. A graph takes none, since its objective sets the weights.
        sample_load, sample_group : array, Series or DataFrame of n_samples rows, optional
            The values whose sums `load` limits, and True for the members of each group whose
            share `share` limits.
        sample_cost : array or Series of shape (n_samples,), optional
            The costs of a quadratic objective.

        Returns
        -------
        self
        """
        kernel = _checks.choice("kernel", self.kernel, _KERNELS)
        graph = Graph.of(X) if kernel == "adjacency" and is_graph(X) else None
        labels = _checks.headings(X)[0] if graph is None else graph.labels
        X = X if graph is None else graph.adjacency
        X, sample_weight = self._input(X, sample_weight, reset=True)
        n = X.shape[0]
        parameters = _checks.integer("n_clusters", self.n_clusters, 1, n), self.alpha, self.beta
        objective = self._objective(sample_cost)
        if kernel == "adjacency":
            graph = graph or Graph.of(X)
            _check_links(X := graph.adjacency, sample_weight)
            problem = Problem.from_graph(graph, *parameters, objective=objective)
            weights = LinkDistance.weights_of(X, objective)
        else:
            weights = _checks.weights("sample_weight", sample_weight, range(n))
            state: Any = Problem.from_points if kernel == "linear" else Problem.from_kernel
            if objective == "quadratic":
                costs = by_row("sample_cost", sample_cost, labels)
                state = partial(Problem.from_quadratic, costs=costs)
            problem = state(X, *parameters, weights=weights)
        for name in _CONSTRAINTS:
            if isinstance(value := getattr(self, name), Iterator):  # which one fit would use up
                setattr(self, name, list(value))
        constraints = {name: getattr(self, name) for name in _CONSTRAINTS} | {
            "load": limits("load", self.load, "sample_load", sample_load, labels),
            "share": limits("share", self.share, "sample_group", sample_group, labels),
        }
        if any(value is not None for value in constraints.values()):
            problem = problem.constrained(**constraints)
        bound, effort = self.bound, _checks.number("effort", self.effort, 0)
        if bound is True or bound is np.True_:
            bound = default_bound(problem, effort, False, cheap=True)[0]
        init = as_start(self.init, problem, X, seed := self._seed())
        result = solve(
            problem,
            seed=seed,
            init=init,
            effort=effort,
            search=self.search,
            bound=bound,
            max_size=self.max_size,
            max_jaccard=self.max_jaccard,
            time_limit=self.time_limit,
            progress=False,
        )
        self.result_ = result = _heaviest_first(result) if is_drawn(self.init) else result
        self.objective_, self.lower_bound_ = result.objective, result.lower_bound
        self.gap_, self.alpha_, self.beta_ = result.gap, problem.alpha, problem.beta
        distance, distances = _fitted_distance(result, X, weights)
        self._set_fitted(distance, distances, weights, result.cover, problem.budgets)
        return self

    @property
    def cluster_centers_(self) -> Floats:
        """The weighted mean of each cluster."""
        if not isinstance(distance := getattr(self, "_distance", None), PointDistance):
            raise AttributeError('cluster_centers_ needs a fit with kernel="linear"')
        return distance.centres

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.kernel != "linear"
        tags.input_tags.positive_only = self.kernel == "adjacency"
        return tags

    def _weights(self, X: Matrix, sample_weight: Any) -> Floats:
        if isinstance(self._distance, LinkDistance):
            _check_links(X, sample_weight)
            return LinkDistance.weights_of(X, self._distance.objective)
        return super()._weights(X, sample_weight)

    def _objective(self, sample_cost: Any) -> Any:
        if sample_cost is not None and self.objective != "quadratic":
            raise InputError('sample_cost needs objective="quadratic"')
        if self.objective is None:
            return "normalized_cut" if self.kernel == "adjacency" else None
        _checks.choice("objective", self.objective, (*GRAPH_OBJECTIVES, "quadratic"))
        if self.kernel != (
            needed := "precomputed" if self.objective == "quadratic" else "adjacency"
        ):
            raise InputError(f'objective="{self.objective}" needs kernel="{needed}"')
        return self.objective


def _check_links(links: Matrix, sample_weight: Any) -> None:
    if sample_weight is not None:
        raise InputError('kernel="adjacency" takes no sample_weight: the objective sets them')
    if links.min() < 0:
        raise InputError(f"the weight of a link must not be negative; got {links.min():g}")


def _heaviest_first(result: Result) -> Result:
    """The same result, numbered in a way that no seed and no order of the rows affects."""
    problem, members = result.problem.balanced(), result.problem.members(result.cover)
    weighted = members.T.tocsr().multiply(problem.weights).tocsr()
    order = np.lexsort((problem.kernel.quadratic(weighted), -weighted.sum(axis=1)))
    return replace(result, cover=Cover(result.cover.matrix[:, order], result.cover.labels))


def _fitted_distance(result: Result, X: Matrix, weights: Floats) -> tuple[Distance, Floats]:
    """The distance to the clusters of a result, and its values at the fitted points."""
    problem, members = result.problem, result.cover.matrix
    distance: Distance
    if problem.graph is not None:
        tally = Tally.of(problem.graph, members)
        cut, within = GRAPH_OBJECTIVES[problem.kind]
        volumes = tally.volume if problem.kind == "normalized_cut" else weights @ members
        inner = within * tally.links - cut * tally.cut()
        distance = LinkDistance(members, volumes, inner, problem.kind)
        return distance, distance(X)
    shares = members.toarray() * weights[:, None] / (weights @ members)
    if problem.kind == "quadratic":
        rows, costs = problem.active, np.zeros(shares.shape)
        products = problem.kernel @ shares[rows]
        norms = np.sum(shares[rows] * products, axis=0)
        costs[rows] = (problem.d / problem.weights)[:, None] - 2 * products + norms
        return no_distance, costs
    if problem.kind == "kernel":
        distance = KernelDistance(X, shares)
        return distance, distance.distances(X, X.diagonal())
    distance = PointDistance(shares.T @ X)
    return distance, distance(X)
