import numpy as np
import pytest

import neo_opt as neo
from neo_opt.archive import describe
from tests.archive.editing import edited
from tests.truth import tiny

LINE = neo.Problem.from_points(np.arange(6)[:, None], 2)


@pytest.mark.parametrize("seed", range(12))
def test_constraints_come_back(tmp_path, seed):
    problem, path = tiny(seed, constrained=True).problem, tmp_path / "problem.npz"
    neo.save(problem, path)
    loaded = neo.load(path)
    np.testing.assert_equal(vars(loaded.constraints), vars(problem.constraints))
    assert describe(path)["version"] == 1 + bool(problem.constraints.stated(problem.budgets))


def test_a_limit_on_counts_is_told_from_none(tmp_path):
    for given, high in [({"memberships": (0, 2)}, 2), ({}, 3)]:
        neo.save(LINE.constrained(max_size=4, **given), tmp_path / "problem.npz")
        assert set(neo.load(tmp_path / "problem.npz").replace(k=3).constraints.high) == {high}


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("apart", np.array([[0, 6]]), "a pair"),
        ("apart", np.array([[0, -1]]), "a pair"),
        ("apart", np.array([[0, 1]]), "a chain of must_link"),
        ("together", np.array([[0.0, 1.0]]), "a pair"),
        ("low", np.zeros(5, np.int64), "the counts"),
        ("max_size", 2, "no room"),
        ("max_jaccard", "half", "max_jaccard must be"),
    ],
)
def test_damaged_constraints_are_refused(tmp_path, name, value, message):
    def damage(manifest, arrays):
        if isinstance(value, np.ndarray):
            arrays[f"constraints.{name}.npy"] = value
        else:
            manifest["content"]["problem"]["constraints"]["dict"][name] = value

    path = tmp_path / "problem.npz"
    neo.save(LINE.constrained(must_link=[(0, 1)]), path)
    with pytest.raises(neo.FileFormatError, match=message):
        neo.load(edited(path, path, damage))
