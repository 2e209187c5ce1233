import numpy as np
import pandas as pd
import pytest

import neo_opt as neo

RUNS = pd.DataFrame(
    [(2, 0.5, 0, 0, 1.0), (2, 0.5, 0, 1, 4.0), (2, 0, 0, 0, 7.0), (2, 0, 0.1, 0, np.nan)],
    columns=["k", "alpha", "beta", "seed", "objective"],
)


@pytest.mark.parametrize(("over_seeds", "cell"), [("mean", 2.5), ("min", 1.0)])
def test_a_cell_sums_up_its_seeds(ax, over_seeds, cell):
    assert neo.plot.heatmap(RUNS, over_seeds=over_seeds, ax=ax) is ax
    assert ax.images[0].get_array().tolist() == [[7.0, cell], [None, None]]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "0.5"]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0", "0.1"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("α", "β")
    assert [text.get_text() for text in ax.texts] == ["7", f"{cell:g}"]


@pytest.mark.parametrize(
    ("frame", "value", "message"),
    [
        (RUNS.assign(k=[2, 2, 3, 3]), "objective", r"frame\[frame.k == 2\]"),
        (RUNS.assign(problem=[0, 1, 2, 3]), "objective", "differ in problem"),
        (RUNS, "gap", "value must be one of"),
        (RUNS[:0], "objective", "no runs"),
        ([], "objective", "what sweep returns"),
    ],
)
def test_unlike_runs_are_never_averaged(frame, value, message):
    with pytest.raises(neo.InputError, match=message):
        neo.plot.heatmap(frame, value)
