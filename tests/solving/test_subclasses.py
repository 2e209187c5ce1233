"""A subclass of `Problem` is never solved for a model that is not its own."""

from functools import partial

import pytest

import neo_opt as neo

POINTS = [[0], [1], [10], [11]]


@pytest.mark.parametrize("name", ["objective", "value", "is_feasible", "violations"])
@pytest.mark.parametrize(
    "call",
    [
        *(neo.solve, neo.plan, neo.certify, neo.relax, neo.iterate, neo.multilevel),
        *(neo.sampled, neo.two_level, neo.sweep),
        partial(neo.write_sdpa, path="unwritten.dat-s"),
        partial(neo.certificate_from, mu=[0] * 4),
    ],
)
def test_an_override_is_refused_with_what_to_do(name, call):
    parent = type("Mine", (neo.Problem,), {name: lambda self, cover: 0})
    problem = type("Child", (parent,), {}).from_points(POINTS, 2).constrained(min_size=2)
    with pytest.raises(neo.InputError, match=f"Child overrides {name}.*from_quadratic"):
        call(problem)


def test_a_subclass_that_only_adds_is_solved():
    class Described(neo.Problem):
        def mean_cost(self, cover):
            return self.objective(cover) / self.n

    result = neo.solve(Described.from_points(POINTS, 2), effort=0, bound=False)
    assert result.problem.mean_cost(result.cover) == 0.25
