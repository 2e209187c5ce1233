"""`solve` as an estimator."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from sklearn.utils import Tags

from neo_opt import _checks
from neo_opt._types import Floats, Matrix
from neo_opt.errors import InputError
from neo_opt.estimators.base import NEOEstimator
from neo_opt.estimators.rulers import KernelRuler, LinkRuler, PointRuler, Ruler
from neo_opt.graph.core import Graph
from neo_opt.graph.edges import is_graph
from neo_opt.metrics.structure import Tally
from neo_opt.model.cover import Cover
from neo_opt.model.estimates import Alpha, Beta
from neo_opt.model.problem import Problem
from neo_opt.solving.result import Result
from neo_opt.solving.solve import solve

_KERNELS = ("linear", "precomputed", "adjacency")


class NEOKMeans(NEOEstimator):
    """k-means with overlap and outliers, and a lower bound on the optimum.

    Parameters
    ----------
    n_clusters : int
    alpha, beta : float or str
        The overlap and the share of outliers, or "auto", as in `Problem.from_points`.
    kernel : {"linear", "precomputed", "adjacency"}
        What X holds: points, their inner products, or a graph, whose normalized cut is minimised.
        With the last two, a new point is a row of its products with, or links to, the fitted ones.
    init, effort, bound, max_size, max_jaccard, time_limit
        As in `solve`.
    random_state : int, RandomState, Generator or None
        An int is the seed of `solve`.

    Attributes
    ----------
    memberships_ : boolean array of shape (n_samples, n_clusters)
        Without `init`, clusters are numbered from the heaviest.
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
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        alpha: Alpha = 0.0,
        beta: Beta = 0.0,
        kernel: Literal["linear", "precomputed", "adjacency"] = "linear",
        init: Any = None,
        effort: float = 1.0,
        bound: bool = True,
        max_size: float | None = None,
        max_jaccard: float | None = None,
        time_limit: float | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.alpha = alpha
        self.beta = beta
        self.kernel = kernel
        self.init = init
        self.effort = effort
        self.bound = bound
        self.max_size = max_size
        self.max_jaccard = max_jaccard
        self.time_limit = time_limit
        self.random_state = random_state

    def fit(self, X: Any, y: None = None, sample_weight: Any = None) -> Self:
        """Cluster the rows of X.

        Parameters
        ----------
        X : array, DataFrame or sparse matrix; for ``kernel="adjacency"`` also any graph
        y : ignored
        sample_weight : array of shape (n_samples,), optional
            A weight scales a point's cost; the budgets still count points. One of weight 0 stays
            unassigned. A graph takes none, since its nodes are weighted by degree.
        """
        kernel = _checks.choice("kernel", self.kernel, _KERNELS)
        graph = Graph.of(X) if kernel == "adjacency" and is_graph(X) else None
        X = self._matrix(X if graph is None else graph.adjacency, reset=True)
        n = X.shape[0]
        parameters = _checks.integer("n_clusters", self.n_clusters, 1, n), self.alpha, self.beta
        if kernel == "adjacency":
            graph = graph or Graph.of(X)
            X, weights = graph.adjacency, _degrees(graph.adjacency, sample_weight)
            problem = Problem.from_graph(graph, *parameters)
        else:
            weights = _checks.weights("sample_weight", sample_weight, range(n))
            state = Problem.from_points if kernel == "linear" else Problem.from_kernel
            problem = state(X, *parameters, weights=weights)
        result = solve(
            problem,
            seed=self._seed(),
            init=self.init,
            effort=self.effort,
            bound=self.bound,
            max_size=self.max_size,
            max_jaccard=self.max_jaccard,
            time_limit=self.time_limit,
            progress=False,
        )
        self.result_ = result = _heaviest_first(result) if self.init is None else result
        self.objective_, self.lower_bound_ = result.objective, result.lower_bound
        self.gap_, self.alpha_, self.beta_ = result.gap, problem.alpha, problem.beta
        ruler, distances = _measure(result, X, weights)
        self._settle(ruler, distances, weights, result.cover, problem.budgets)
        return self

    @property
    def cluster_centers_(self) -> Floats:
        """The weighted mean of each cluster."""
        if not isinstance(ruler := getattr(self, "_ruler", None), PointRuler):
            raise AttributeError('cluster_centers_ needs a fit with kernel="linear"')
        return ruler.centres

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.kernel != "linear"
        tags.input_tags.positive_only = self.kernel == "adjacency"
        return tags

    def _weights(self, X: Matrix, sample_weight: Any) -> Floats:
        if isinstance(self._ruler, LinkRuler):
            return _degrees(X, sample_weight)
        return super()._weights(X, sample_weight)


def _degrees(links: Matrix, sample_weight: Any) -> Floats:
    if sample_weight is not None:
        raise InputError('kernel="adjacency" takes no sample_weight: nodes are weighted by degree')
    if links.min() < 0:
        raise InputError(f"the weight of a link must not be negative; got {links.min():g}")
    return links.sum(axis=1)


def _heaviest_first(result: Result) -> Result:
    """The same result, numbered in a way that no seed and no order of the rows affects."""
    problem, members = result.problem, result.problem.members(result.cover)
    weighted = members.T.tocsr().multiply(problem.weights).tocsr()
    order = np.lexsort((problem.kernel.quadratic(weighted), -weighted.sum(axis=1)))
    return replace(result, cover=Cover(result.cover.matrix[:, order], result.cover.labels))


def _measure(result: Result, X: Matrix, weights: Floats) -> tuple[Ruler, Floats]:
    """The ruler of the result's clusters, and the distances of the fitted points."""
    problem, members = result.problem, result.cover.matrix
    ruler: Ruler
    if problem.graph is not None:
        tally = Tally.of(problem.graph, members)
        ruler = LinkRuler(members, tally.volume, tally.links)
        return ruler, ruler(X)
    shares = members.toarray() * weights[:, None] / (weights @ members)
    if problem.kind == "kernel":
        ruler = KernelRuler(X, shares)
        return ruler, ruler.distances(X, X.diagonal())
    ruler = PointRuler(shares.T @ X)
    return ruler, ruler(X)
