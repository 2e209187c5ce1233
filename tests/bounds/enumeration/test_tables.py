"""Every entry of a table against all the clusters that it speaks for."""

import numpy as np
import pytest

from neo_opt.bounds.enumeration.layout import Layout
from neo_opt.bounds.enumeration.russian_doll import cheapest_clusters
from neo_opt.bounds.enumeration.tables import derive
from tests.bounds.enumeration.cases import awkward

N = 9
SETS = (np.arange(1, 2**N)[:, None] >> np.arange(N)) & 1 == 1
KINDS = ("indefinite", "duplicates", "sparse_points", "uneven_links", "components", "regular")


def with_multipliers(seed, family):
    """A layout with random multipliers, the cost of each of `SETS`, and the scale of those."""
    case = awkward(seed, family, n=N, k=2, total=N + 2)
    layout = Layout.of(case.problem)
    costs = np.array([case.cluster_cost(row) for row in SETS[:, np.argsort(layout.order)]])
    scale = np.abs(costs).max()
    layout.points.multipliers[:] = np.random.default_rng(seed).exponential(scale / N, N) * (
        seed % 3
    )
    return layout, costs, scale


def least_by_size(values, among):
    table = np.full(N + 1, np.inf)
    np.minimum.at(table, SETS[among].sum(axis=1), values[among])
    return table


def bound_clusters(layout, thresholds):
    return list(cheapest_clusters(layout.points, layout.graph, thresholds, 0.0))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", KINDS)
def test_without_thresholds_the_cheapest_clusters_are_found(family, seed):
    layout, costs, scale = with_multipliers(seed, family)
    bound_clusters(layout, np.full((N, N + 1), np.inf))
    for first in range(N):
        truth = least_by_size(
            costs - SETS @ layout.points.multipliers, ~SETS[:, :first].any(axis=1)
        )
        assert layout.points.alone[first] == pytest.approx(truth, rel=0, abs=1e-10 * scale)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", KINDS)
def test_tables_are_bounds_whatever_the_thresholds(family, seed):
    layout, costs, scale = with_multipliers(seed, family)
    points, rng = layout.points, np.random.default_rng(seed)
    bound_clusters(layout, scale * rng.normal(size=(N, N + 1)))
    for members in SETS[rng.choice(len(SETS), 12)]:
        table = points.alone[0]
        for decided in range(1, N + 1):
            parent, table = table, np.empty(N + 1)
            derive(points, layout.graph, members, decided - 1, 0, parent, table)
            agree = (SETS[:, :decided] == members[:decided]).all(axis=1)
            truth = least_by_size(costs - SETS[:, decided:] @ points.multipliers[decided:], agree)
            assert np.all(table <= truth + 1e-10 * scale)
        assert table == pytest.approx(truth, rel=0, abs=1e-10 * scale)
